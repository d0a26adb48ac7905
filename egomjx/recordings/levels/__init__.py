"""Where the floor is, how tall the wearer is, and where they climb."""
