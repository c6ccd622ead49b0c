"""What --estimate puts in the place of missing inputs."""
