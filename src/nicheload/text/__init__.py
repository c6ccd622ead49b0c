"""What people read, in English or German: the catalogue, and labels and numbers within sentences."""
