"""The database's format version, and bringing it up to date."""

from pathlib import Path

from sqlalchemy import inspect, text
from sqlmodel import Session

from bot.store.database import Database
from instruments import InputError

MIGRATIONS = Path(__file__).with_name("migrations")


def known_versions() -> list[str]:
    """Oldest first. Read from file names, so that an up-to-date database never loads Alembic."""
    return sorted(path.name.partition("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_version(session: Session) -> str | None:
    """None for an empty database. One from a later release is refused."""
    if not inspect(session.connection()).has_table("alembic_version"):
        return None
    version: str | None = session.scalar(text("SELECT version_num FROM alembic_version"))
    if version is not None and version not in known_versions():
        cause = f"Its format, {version}, comes from a newer promwave than this one."
        raise InputError.at("database", cause, "Upgrade promwave. Nothing was changed.")
    return version


def upgrade(database: Database) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with database.writing() as session:
        if database.path is None:
            # Several machines may start at once.
            session.connection().execute(text("SELECT pg_advisory_xact_lock(hashtext('promwave.upgrade'))"))
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")
