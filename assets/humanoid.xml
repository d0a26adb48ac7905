<!--
  The egomjx humanoid: 1.73 m, 69.4 kg, SMPL's 24 bodies, a free root and 69 hinges.

  X is forward, Y left and Z up; at rest it stands in a T-pose on the floor. The axes of the right
  side mirror those of the left, so equal angles give a symmetric pose. A shoulder's first axis is
  turned by 40 degrees, which moves gimbal lock to where an arm cannot go.

  Each armature is the time step times the actuator's kv. That makes the damping implicit, as stable
  PD does, in a way that the contact solver sees. egomjx.physics recomputes it for other time steps.
-->
<mujoco model="egomjx humanoid">
  <option timestep="0.008333333333333333" solver="Newton" iterations="6" ls_iterations="8" tolerance="1e-6">
    <flag eulerdamp="disable"/>
  </option>

  <default>
    <geom type="capsule" contype="0" conaffinity="0" rgba="0.85 0.62 0.4 1"/>
    <pair condim="3" friction="1 1 0.005 0.0001 0.0001" solimp="0.95 0.99 0.002"/>
    <default class="legs">
      <pair condim="1" solimp="0.9 0.95 0.005"/>
    </default>
    <!-- Stands in for the foot's box between the legs: capsules collide far more cheaply on MJX. -->
    <default class="core">
      <geom fromto="-0.025 0 -0.035 0.14 0 -0.035" size="0.038" mass="0" group="3"/>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" rgba="0.8 0.8 0.8 1"/>
    <body name="pelvis" pos="0 0 0.96">
      <freejoint name="root"/>
      <geom name="pelvis" fromto="-0.01 -0.06 -0.03 -0.01 0.06 -0.03" size="0.1" mass="10.4"/>
      <body name="left_hip" pos="0 0.085 -0.08">
        <joint name="left_hip_y" axis="0 1 0" range="-140 45" armature="0.33333"/>
        <joint name="left_hip_x" axis="1 0 0" range="-35 80" armature="0.33333"/>
        <joint name="left_hip_z" axis="0 0 1" range="-60 70" armature="0.20833"/>
        <geom name="left_hip" fromto="0 0 -0.06 0 0 -0.36" size="0.058" mass="7.6"/>
        <body name="left_knee" pos="0 0 -0.395">
          <joint name="left_knee_y" axis="0 1 0" range="-5 155" armature="0.33333"/>
          <joint name="left_knee_x" axis="1 0 0" range="-10 10" armature="0.33333"/>
          <joint name="left_knee_z" axis="0 0 1" range="-30 30" armature="0.16667"/>
          <geom name="left_knee" fromto="0 0 -0.04 0 0 -0.36" size="0.044" mass="3.2"/>
          <body name="left_ankle" pos="0 0 -0.41">
            <joint name="left_ankle_y" axis="0 1 0" range="-50 65" armature="0.25000"/>
            <joint name="left_ankle_x" axis="1 0 0" range="-35 35" armature="0.16667"/>
            <joint name="left_ankle_z" axis="0 0 1" range="-40 40" armature="0.12500"/>
            <geom name="left_ankle" type="box" pos="0.035 0 -0.045" size="0.095 0.045 0.03" mass="0.85"/>
            <geom name="left_foot_core" class="core"/>
            <body name="left_foot" pos="0.13 0 -0.055">
              <joint name="left_foot_y" axis="0 1 0" range="-70 35" armature="0.04167"/>
              <joint name="left_foot_x" axis="1 0 0" range="-15 15" armature="0.04167"/>
              <joint name="left_foot_z" axis="0 0 1" range="-15 15" armature="0.04167"/>
              <geom name="left_foot" fromto="0.04 -0.025 0 0.04 0.025 0" size="0.02" mass="0.15"/>
            </body>
          </body>
        </body>
      </body>
      <body name="right_hip" pos="0 -0.085 -0.08">
        <joint name="right_hip_y" axis="0 1 0" range="-140 45" armature="0.33333"/>
        <joint name="right_hip_x" axis="-1 0 0" range="-35 80" armature="0.33333"/>
        <joint name="right_hip_z" axis="0 0 -1" range="-60 70" armature="0.20833"/>
        <geom name="right_hip" fromto="0 0 -0.06 0 0 -0.36" size="0.058" mass="7.6"/>
        <body name="right_knee" pos="0 0 -0.395">
          <joint name="right_knee_y" axis="0 1 0" range="-5 155" armature="0.33333"/>
          <joint name="right_knee_x" axis="-1 0 0" range="-10 10" armature="0.33333"/>
          <joint name="right_knee_z" axis="0 0 -1" range="-30 30" armature="0.16667"/>
          <geom name="right_knee" fromto="0 0 -0.04 0 0 -0.36" size="0.044" mass="3.2"/>
          <body name="right_ankle" pos="0 0 -0.41">
            <joint name="right_ankle_y" axis="0 1 0" range="-50 65" armature="0.25000"/>
            <joint name="right_ankle_x" axis="-1 0 0" range="-35 35" armature="0.16667"/>
            <joint name="right_ankle_z" axis="0 0 -1" range="-40 40" armature="0.12500"/>
            <geom name="right_ankle" type="box" pos="0.035 0 -0.045" size="0.095 0.045 0.03" mass="0.85"/>
            <geom name="right_foot_core" class="core"/>
            <body name="right_foot" pos="0.13 0 -0.055">
              <joint name="right_foot_y" axis="0 1 0" range="-70 35" armature="0.04167"/>
              <joint name="right_foot_x" axis="-1 0 0" range="-15 15" armature="0.04167"/>
              <joint name="right_foot_z" axis="0 0 -1" range="-15 15" armature="0.04167"/>
              <geom name="right_foot" fromto="0.04 0.025 0 0.04 -0.025 0" size="0.02" mass="0.15"/>
            </body>
          </body>
        </body>
      </body>
      <body name="spine1" pos="-0.02 0 0.11">
        <joint name="spine1_y" axis="0 1 0" range="-35 60" armature="0.41667"/>
        <joint name="spine1_x" axis="1 0 0" range="-35 35" armature="0.41667"/>
        <joint name="spine1_z" axis="0 0 1" range="-35 35" armature="0.41667"/>
        <geom name="spine1" fromto="0.015 -0.04 0.05 0.015 0.04 0.05" size="0.09" mass="6.5"/>
        <body name="spine2" pos="0 0 0.13">
          <joint name="spine2_y" axis="0 1 0" range="-30 45" armature="0.41667"/>
          <joint name="spine2_x" axis="1 0 0" range="-30 30" armature="0.41667"/>
          <joint name="spine2_z" axis="0 0 1" range="-35 35" armature="0.41667"/>
          <geom name="spine2" fromto="0.02 -0.045 0.02 0.02 0.045 0.02" size="0.093" mass="6"/>
          <body name="spine3" pos="0.01 0 0.07">
            <joint name="spine3_y" axis="0 1 0" range="-30 40" armature="0.41667"/>
            <joint name="spine3_x" axis="1 0 0" range="-30 30" armature="0.41667"/>
            <joint name="spine3_z" axis="0 0 1" range="-35 35" armature="0.41667"/>
            <geom name="spine3" fromto="0.005 -0.055 0.075 0.005 0.055 0.075" size="0.1" mass="8.1"/>
            <body name="neck" pos="-0.01 0 0.2">
              <joint name="neck_y" axis="0 1 0" range="-50 55" armature="0.08333"/>
              <joint name="neck_x" axis="1 0 0" range="-40 40" armature="0.08333"/>
              <joint name="neck_z" axis="0 0 1" range="-55 55" armature="0.08333"/>
              <geom name="neck" fromto="0 0 0 0.01 0 0.06" size="0.042" mass="1"/>
              <body name="head" pos="0.02 0 0.09">
                <joint name="head_y" axis="0 1 0" range="-50 45" armature="0.08333"/>
                <joint name="head_x" axis="1 0 0" range="-35 35" armature="0.08333"/>
                <joint name="head_z" axis="0 0 1" range="-55 55" armature="0.08333"/>
                <geom name="head" fromto="0.01 0 0.04 0.005 0 0.085" size="0.085" mass="4.4"/>
                <site name="eyes" pos="0.09 0 0.06"/>
              </body>
            </body>
            <body name="left_collar" pos="-0.005 0.07 0.12">
              <joint name="left_collar_z" axis="0 0 1" range="-40 30" armature="0.25000"/>
              <joint name="left_collar_x" axis="1 0 0" range="-30 45" armature="0.25000"/>
              <joint name="left_collar_y" axis="0 1 0" range="-30 30" armature="0.16667"/>
              <geom name="left_collar" fromto="0 0.02 0.01 -0.005 0.09 0.015" size="0.045" mass="1.2"/>
              <body name="left_shoulder" pos="-0.005 0.11 0.02">
                <joint name="left_shoulder_x" axis="0.766044 -0.642788 0" range="-150 120" armature="0.16667"/>
                <joint name="left_shoulder_z" axis="0 0 1" range="-120 40" armature="0.16667"/>
                <joint name="left_shoulder_y" axis="0 1 0" range="-150 150" armature="0.12500"/>
                <geom name="left_shoulder" fromto="0 0.02 0 0 0.25 0" size="0.04" mass="1.9"/>
                <body name="left_elbow" pos="0 0.27 0">
                  <joint name="left_elbow_z" axis="0 0 1" range="-155 10" armature="0.12500"/>
                  <joint name="left_elbow_x" axis="1 0 0" range="-20 20" armature="0.12500"/>
                  <joint name="left_elbow_y" axis="0 1 0" range="-100 100" armature="0.04167"/>
                  <geom name="left_elbow" fromto="0 0.02 0 0 0.23 0" size="0.032" mass="1.15"/>
                  <body name="left_wrist" pos="0 0.25 0">
                    <joint name="left_wrist_x" axis="1 0 0" range="-85 85" armature="0.03333"/>
                    <joint name="left_wrist_z" axis="0 0 1" range="-45 45" armature="0.03333"/>
                    <joint name="left_wrist_y" axis="0 1 0" range="-60 60" armature="0.02083"/>
                    <geom name="left_wrist" fromto="0 0.025 0 0 0.07 0" size="0.028" mass="0.33"/>
                    <body name="left_hand" pos="0 0.085 0">
                      <joint name="left_hand_x" axis="1 0 0" range="-90 45" armature="0.01250"/>
                      <joint name="left_hand_z" axis="0 0 1" range="-25 25" armature="0.01250"/>
                      <joint name="left_hand_y" axis="0 1 0" range="-15 15" armature="0.01250"/>
                      <geom name="left_hand" type="box" pos="0 0.04 0" size="0.036 0.045 0.011" mass="0.12"/>
                    </body>
                  </body>
                </body>
              </body>
            </body>
            <body name="right_collar" pos="-0.005 -0.07 0.12">
              <joint name="right_collar_z" axis="0 0 -1" range="-40 30" armature="0.25000"/>
              <joint name="right_collar_x" axis="-1 0 0" range="-30 45" armature="0.25000"/>
              <joint name="right_collar_y" axis="0 1 0" range="-30 30" armature="0.16667"/>
              <geom name="right_collar" fromto="0 -0.02 0.01 -0.005 -0.09 0.015" size="0.045" mass="1.2"/>
              <body name="right_shoulder" pos="-0.005 -0.11 0.02">
                <joint name="right_shoulder_x" axis="-0.766044 -0.642788 0" range="-150 120" armature="0.16667"/>
                <joint name="right_shoulder_z" axis="0 0 -1" range="-120 40" armature="0.16667"/>
                <joint name="right_shoulder_y" axis="0 1 0" range="-150 150" armature="0.12500"/>
                <geom name="right_shoulder" fromto="0 -0.02 0 0 -0.25 0" size="0.04" mass="1.9"/>
                <body name="right_elbow" pos="0 -0.27 0">
                  <joint name="right_elbow_z" axis="0 0 -1" range="-155 10" armature="0.12500"/>
                  <joint name="right_elbow_x" axis="-1 0 0" range="-20 20" armature="0.12500"/>
                  <joint name="right_elbow_y" axis="0 1 0" range="-100 100" armature="0.04167"/>
                  <geom name="right_elbow" fromto="0 -0.02 0 0 -0.23 0" size="0.032" mass="1.15"/>
                  <body name="right_wrist" pos="0 -0.25 0">
                    <joint name="right_wrist_x" axis="-1 0 0" range="-85 85" armature="0.03333"/>
                    <joint name="right_wrist_z" axis="0 0 -1" range="-45 45" armature="0.03333"/>
                    <joint name="right_wrist_y" axis="0 1 0" range="-60 60" armature="0.02083"/>
                    <geom name="right_wrist" fromto="0 -0.025 0 0 -0.07 0" size="0.028" mass="0.33"/>
                    <body name="right_hand" pos="0 -0.085 0">
                      <joint name="right_hand_x" axis="-1 0 0" range="-90 45" armature="0.01250"/>
                      <joint name="right_hand_z" axis="0 0 -1" range="-25 25" armature="0.01250"/>
                      <joint name="right_hand_y" axis="0 1 0" range="-15 15" armature="0.01250"/>
                      <geom name="right_hand" type="box" pos="0 -0.04 0" size="0.036 0.045 0.011" mass="0.12"/>
                    </body>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <contact>
    <pair geom1="floor" geom2="pelvis"/>
    <pair geom1="floor" geom2="spine3"/>
    <pair geom1="floor" geom2="head"/>
    <pair geom1="floor" geom2="left_ankle"/>
    <pair geom1="floor" geom2="left_foot"/>
    <pair geom1="floor" geom2="left_knee"/>
    <pair geom1="floor" geom2="left_elbow"/>
    <pair geom1="floor" geom2="left_wrist"/>
    <pair geom1="floor" geom2="right_ankle"/>
    <pair geom1="floor" geom2="right_foot"/>
    <pair geom1="floor" geom2="right_knee"/>
    <pair geom1="floor" geom2="right_elbow"/>
    <pair geom1="floor" geom2="right_wrist"/>
    <pair class="legs" geom1="left_hip" geom2="right_hip"/>
    <pair class="legs" geom1="left_hip" geom2="right_knee"/>
    <pair class="legs" geom1="left_knee" geom2="right_hip"/>
    <pair class="legs" geom1="left_knee" geom2="right_knee"/>
    <pair class="legs" geom1="left_knee" geom2="right_foot_core"/>
    <pair class="legs" geom1="left_foot_core" geom2="right_knee"/>
    <pair class="legs" geom1="left_foot_core" geom2="right_foot_core"/>
  </contact>

  <actuator>
    <position name="left_hip_y" joint="left_hip_y" kp="800" kv="40" forcerange="-300 300"/>
    <position name="left_hip_x" joint="left_hip_x" kp="800" kv="40" forcerange="-200 200"/>
    <position name="left_hip_z" joint="left_hip_z" kp="500" kv="25" forcerange="-120 120"/>
    <position name="left_knee_y" joint="left_knee_y" kp="800" kv="40" forcerange="-300 300"/>
    <position name="left_knee_x" joint="left_knee_x" kp="800" kv="40" forcerange="-200 200"/>
    <position name="left_knee_z" joint="left_knee_z" kp="400" kv="20" forcerange="-80 80"/>
    <position name="left_ankle_y" joint="left_ankle_y" kp="600" kv="30" forcerange="-220 220"/>
    <position name="left_ankle_x" joint="left_ankle_x" kp="400" kv="20" forcerange="-80 80"/>
    <position name="left_ankle_z" joint="left_ankle_z" kp="300" kv="15" forcerange="-60 60"/>
    <position name="left_foot_y" joint="left_foot_y" kp="100" kv="5" forcerange="-40 40"/>
    <position name="left_foot_x" joint="left_foot_x" kp="100" kv="5" forcerange="-20 20"/>
    <position name="left_foot_z" joint="left_foot_z" kp="100" kv="5" forcerange="-20 20"/>
    <position name="right_hip_y" joint="right_hip_y" kp="800" kv="40" forcerange="-300 300"/>
    <position name="right_hip_x" joint="right_hip_x" kp="800" kv="40" forcerange="-200 200"/>
    <position name="right_hip_z" joint="right_hip_z" kp="500" kv="25" forcerange="-120 120"/>
    <position name="right_knee_y" joint="right_knee_y" kp="800" kv="40" forcerange="-300 300"/>
    <position name="right_knee_x" joint="right_knee_x" kp="800" kv="40" forcerange="-200 200"/>
    <position name="right_knee_z" joint="right_knee_z" kp="400" kv="20" forcerange="-80 80"/>
    <position name="right_ankle_y" joint="right_ankle_y" kp="600" kv="30" forcerange="-220 220"/>
    <position name="right_ankle_x" joint="right_ankle_x" kp="400" kv="20" forcerange="-80 80"/>
    <position name="right_ankle_z" joint="right_ankle_z" kp="300" kv="15" forcerange="-60 60"/>
    <position name="right_foot_y" joint="right_foot_y" kp="100" kv="5" forcerange="-40 40"/>
    <position name="right_foot_x" joint="right_foot_x" kp="100" kv="5" forcerange="-20 20"/>
    <position name="right_foot_z" joint="right_foot_z" kp="100" kv="5" forcerange="-20 20"/>
    <position name="spine1_y" joint="spine1_y" kp="1000" kv="50" forcerange="-300 300"/>
    <position name="spine1_x" joint="spine1_x" kp="1000" kv="50" forcerange="-200 200"/>
    <position name="spine1_z" joint="spine1_z" kp="1000" kv="50" forcerange="-120 120"/>
    <position name="spine2_y" joint="spine2_y" kp="1000" kv="50" forcerange="-300 300"/>
    <position name="spine2_x" joint="spine2_x" kp="1000" kv="50" forcerange="-200 200"/>
    <position name="spine2_z" joint="spine2_z" kp="1000" kv="50" forcerange="-120 120"/>
    <position name="spine3_y" joint="spine3_y" kp="1000" kv="50" forcerange="-250 250"/>
    <position name="spine3_x" joint="spine3_x" kp="1000" kv="50" forcerange="-200 200"/>
    <position name="spine3_z" joint="spine3_z" kp="1000" kv="50" forcerange="-120 120"/>
    <position name="neck_y" joint="neck_y" kp="200" kv="10" forcerange="-50 50"/>
    <position name="neck_x" joint="neck_x" kp="200" kv="10" forcerange="-40 40"/>
    <position name="neck_z" joint="neck_z" kp="200" kv="10" forcerange="-30 30"/>
    <position name="head_y" joint="head_y" kp="200" kv="10" forcerange="-40 40"/>
    <position name="head_x" joint="head_x" kp="200" kv="10" forcerange="-30 30"/>
    <position name="head_z" joint="head_z" kp="200" kv="10" forcerange="-30 30"/>
    <position name="left_collar_z" joint="left_collar_z" kp="600" kv="30" forcerange="-120 120"/>
    <position name="left_collar_x" joint="left_collar_x" kp="600" kv="30" forcerange="-120 120"/>
    <position name="left_collar_y" joint="left_collar_y" kp="400" kv="20" forcerange="-80 80"/>
    <position name="left_shoulder_x" joint="left_shoulder_x" kp="400" kv="20" forcerange="-100 100"/>
    <position name="left_shoulder_z" joint="left_shoulder_z" kp="400" kv="20" forcerange="-100 100"/>
    <position name="left_shoulder_y" joint="left_shoulder_y" kp="300" kv="15" forcerange="-60 60"/>
    <position name="left_elbow_z" joint="left_elbow_z" kp="300" kv="15" forcerange="-80 80"/>
    <position name="left_elbow_x" joint="left_elbow_x" kp="300" kv="15" forcerange="-60 60"/>
    <position name="left_elbow_y" joint="left_elbow_y" kp="100" kv="5" forcerange="-20 20"/>
    <position name="left_wrist_x" joint="left_wrist_x" kp="80" kv="4" forcerange="-25 25"/>
    <position name="left_wrist_z" joint="left_wrist_z" kp="80" kv="4" forcerange="-20 20"/>
    <position name="left_wrist_y" joint="left_wrist_y" kp="50" kv="2.5" forcerange="-15 15"/>
    <position name="left_hand_x" joint="left_hand_x" kp="30" kv="1.5" forcerange="-10 10"/>
    <position name="left_hand_z" joint="left_hand_z" kp="30" kv="1.5" forcerange="-5 5"/>
    <position name="left_hand_y" joint="left_hand_y" kp="30" kv="1.5" forcerange="-5 5"/>
    <position name="right_collar_z" joint="right_collar_z" kp="600" kv="30" forcerange="-120 120"/>
    <position name="right_collar_x" joint="right_collar_x" kp="600" kv="30" forcerange="-120 120"/>
    <position name="right_collar_y" joint="right_collar_y" kp="400" kv="20" forcerange="-80 80"/>
    <position name="right_shoulder_x" joint="right_shoulder_x" kp="400" kv="20" forcerange="-100 100"/>
    <position name="right_shoulder_z" joint="right_shoulder_z" kp="400" kv="20" forcerange="-100 100"/>
    <position name="right_shoulder_y" joint="right_shoulder_y" kp="300" kv="15" forcerange="-60 60"/>
    <position name="right_elbow_z" joint="right_elbow_z" kp="300" kv="15" forcerange="-80 80"/>
    <position name="right_elbow_x" joint="right_elbow_x" kp="300" kv="15" forcerange="-60 60"/>
    <position name="right_elbow_y" joint="right_elbow_y" kp="100" kv="5" forcerange="-20 20"/>
    <position name="right_wrist_x" joint="right_wrist_x" kp="80" kv="4" forcerange="-25 25"/>
    <position name="right_wrist_z" joint="right_wrist_z" kp="80" kv="4" forcerange="-20 20"/>
    <position name="right_wrist_y" joint="right_wrist_y" kp="50" kv="2.5" forcerange="-15 15"/>
    <position name="right_hand_x" joint="right_hand_x" kp="30" kv="1.5" forcerange="-10 10"/>
    <position name="right_hand_z" joint="right_hand_z" kp="30" kv="1.5" forcerange="-5 5"/>
    <position name="right_hand_y" joint="right_hand_y" kp="30" kv="1.5" forcerange="-5 5"/>
  </actuator>
</mujoco>
