"""Knowledge bases as files that people exchange: BERN releases, workbooks and text."""
