"""A study's database as someone would see it who had no secret, and its audit trail's verdict."""

from sqlalchemy import inspect

from bot.store import audit


def dump(study):
    """Every row of every table, as text."""
    with study.database.reading() as session:
        connection = session.connection()
        tables = sorted(inspect(connection).get_table_names())
        rows = (row for table in tables for row in connection.exec_driver_sql(f'SELECT * FROM "{table}"'))
        return "\n".join(map(repr, rows))


def verdict(study):
    with study.database.reading() as session:
        return audit.verify(session, study.keys.derive("audit"))
