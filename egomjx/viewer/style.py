"""The look that the page and the video share. Colours are sRGB, from 0 to 255."""

import colorsys

from egomjx.body.appearance import TRUNK, Colour

BACKDROP: Colour = (226, 231, 238)
FLOOR: Colour = (248, 249, 251)
INK: Colour = (38, 48, 68)  # Text, and thinned out, the grid and the shadow.
HEAD: Colour = (13, 148, 136)
LEFT_DEVICE: Colour = (72, 196, 184)  # Paler, as the body's left is. The others have the head's colour.
GHOST: Colour = (66, 124, 240)
FORECAST: Colour = TRUNK
UNRECORDED: Colour = (120, 130, 148)
LEFT_FORCE: Colour = (240, 104, 184)
RIGHT_FORCE: Colour = (168, 20, 116)
ALERT: Colour = (214, 48, 64)

FORECAST_OPACITY = 0.6
FAINT_OPACITY = 0.25  # Of a body that only stands in for the wearer, while nothing is recorded of them.
GHOST_OPACITY = 0.4
FUTURE_OPACITY = 0.32
GHOST_SETBACK = 0.01  # m away from the eye, so that where a ghost coincides with the body, the body shows cleanly.

WIRE_RADIUS = 0.004  # m, of the head's marker and its path.
TRAIL_FRAMES = 120  # The path fades out this far before and after the present.
DEVICE_TRAIL_FRAMES = 15  # A hand or a foot goes to and fro, so more of its path would be a tangle.
DEVICE_RADIUS = 0.075  # m, of a hand's or a tracker's marker, which the body's hand fits inside.

WEIGHT_LENGTH = 0.8  # m of arrow for a force of one body weight, at the humanoid's size: from the floor to the hips.
ARROW_RADIUS = 0.008  # m
ARROW_TIP = 0.09  # m
SHORTEST_ARROW = 0.01  # m. Anything less would be a speck.

TILE = 0.5  # m between the floor's lines.
FLOOR_RADIUS = 6.0  # m from the body, at which the floor has faded into the backdrop.

SUN_AZIMUTH = -0.9  # rad from the camera's first bearing: over the viewer's left shoulder.
SUN_ELEVATION = 0.9  # rad. High, so that the shadow stays near the feet.
CONTACT_HEIGHT = 0.06  # m. Under a part that is lower, the floor darkens, the more so as it comes down.

RESET_FLASH = 15  # Frames for which a reset is announced.


def sample_colour(index: int) -> Colour:
    """Violet first. Steps of the golden ratio keep any number of hues apart, and all of them from the body's orange."""
    hue = 80 + 265 * ((0.675 + 0.618034 * index) % 1)
    red, green, blue = (round(255 * share) for share in colorsys.hsv_to_rgb(hue / 360, 0.72, 0.84))
    return red, green, blue
