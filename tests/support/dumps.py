"""A study's database as someone would see it who had no secret."""

from sqlalchemy import inspect


def dump(study):
    """Every row of every table, as text."""
    with study.database.reading() as session:
        connection = session.connection()
        tables = sorted(inspect(connection).get_table_names())
        rows = (row for table in tables for row in connection.exec_driver_sql(f'SELECT * FROM "{table}"'))
        return "\n".join(map(repr, rows))
