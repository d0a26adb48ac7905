"""From any humanoid skeleton to a motion that our humanoid can perform. `pipeline` gives the order of the steps."""
