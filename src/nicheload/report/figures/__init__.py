"""Pictures of particular jobs. `plots` has those of niches and loads."""
