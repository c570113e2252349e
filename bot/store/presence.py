"""Which `serve` processes are alive, and which one polls. Each lock dies with its process."""

import secrets
from contextlib import suppress

from filelock import FileLock, Timeout
from sqlalchemy import Connection, exc, func, select
from sqlmodel import Session

from bot.store.database import Database
from instruments import InputError

_LOCK_SPACE = 0x70726F6D
_POLLER = 0


class Presence:
    """On SQLite there is one process. On PostgreSQL each holds advisory locks on a connection of its own."""

    def __init__(self, database: Database) -> None:
        self.worker = 1 + secrets.randbelow(2**31 - 1)
        self._database = database
        self._connection: Connection | None = None
        self._file = (
            FileLock(f"{database.path}.serve-lock", mode=0o600, thread_local=False) if database.path else None
        )
        if self._file:
            try:
                self._file.acquire(timeout=1)
            except Timeout:
                remedy = "Stop it first, or move the study to PostgreSQL to run several."
                raise InputError.at(database.path, "Another `promwave serve` is using it.", remedy) from None

    def renew(self) -> bool:
        """Show that this process is alive, again if the database has restarted."""
        return self._hold(self.worker)

    def lead(self) -> bool:
        """Whether this process is the one that polls, which it becomes if no other is."""
        return self._hold(_POLLER)

    def is_alive(self, session: Session, worker: int) -> bool:
        if self._file or worker == self.worker:
            return worker == self.worker
        return not session.scalar(select(func.pg_try_advisory_xact_lock(_LOCK_SPACE, worker)))

    def close(self) -> None:
        if self._file:
            self._file.release()
        self._disconnect()

    def _hold(self, lock: int) -> bool:
        if self._file:
            return True
        try:
            if self._connection is None:
                self._connection = self._database.engine.connect().execution_options(
                    isolation_level="AUTOCOMMIT"
                )
                # A machine that vanishes closes no connection, so the server has to notice by itself.
                self._connection.exec_driver_sql(
                    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3"
                )
                self._connection.scalar(select(func.pg_try_advisory_lock(_LOCK_SPACE, self.worker)))
            return bool(self._connection.scalar(select(func.pg_try_advisory_lock(_LOCK_SPACE, lock))))
        except exc.SQLAlchemyError:
            self._disconnect()
            return False

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(exc.SQLAlchemyError):
                self._connection.invalidate()
                self._connection.close()
            self._connection = None
