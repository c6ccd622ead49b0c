"""Alembic's entry point. `nicheload_db.migration` hands it an open connection."""

from alembic import context

from nicheload_db.schema import Base

# SQLite alters a table by copying it, which is what batch mode does.
context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    transactional_ddl=True,
)
context.run_migrations()
