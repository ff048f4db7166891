"""What `fieldinv doctor` examines: the computer, the rig at rest, and a test impact."""
