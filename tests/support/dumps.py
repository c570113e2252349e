"""A study's database as someone would see it who had no secret."""

from sqlalchemy import inspect, select
from sqlmodel import SQLModel


def dump(study):
    """Every row of every table, as text."""
    with study.database.reading() as session:
        connection = session.connection()
        tables = sorted(inspect(connection).get_table_names())
        rows = (row for table in tables for row in connection.exec_driver_sql(f'SELECT * FROM "{table}"'))
        return "\n".join(map(repr, rows))


def rows_of(study):
    """Every row by table, typed so that SQLite's compare with PostgreSQL's."""
    with study.read() as tx:
        return {
            name: [dict(row) for row in tx.execute(select(table).order_by(*table.primary_key)).mappings()]
            for name, table in SQLModel.metadata.tables.items()
        }
