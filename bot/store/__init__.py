"""The database: tables, migrations, the audit trail, and locks between processes."""
