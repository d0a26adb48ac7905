"""From a user's files and folders to motions and head tracks."""
