"""Runs the migrations on the connection, and in the transaction, that the service hands over."""

from alembic import context

context.configure(**context.config.attributes, transactional_ddl=True)
context.run_migrations()
