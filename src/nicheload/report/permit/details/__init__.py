"""Details of the inputs: the projects with their model runs, and what each assumption bears on."""
