"""VGAIL (Yuan and Kitani, 2018): experts that walk and run, and a policy that imitates them from their video."""
