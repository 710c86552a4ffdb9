"""Says which grant a Postgres role lacks."""

import re
from contextlib import suppress

from sqlalchemy import Connection, Engine, exc, text

_DENIED, _NO_SCHEMA, _READ_ONLY = "42501", "3F000", "25006"
_HIDDEN_SCHEMA = """
    SELECT quote_ident(nspname) FROM pg_namespace n WHERE NOT has_schema_privilege(n.oid, 'USAGE')
    AND nspname = ANY (regexp_split_to_array(
        replace(replace(current_setting('search_path'), '"', ''), '$user', current_user), ', *'
    ))
"""
_WHERE = f"""
    SELECT quote_ident(current_user), coalesce(quote_ident(current_schema()), ({_HIDDEN_SCHEMA} LIMIT 1)),
    (SELECT relowner::regrole::text FROM pg_class WHERE oid = to_regclass('alembic_version'))
"""
_ASK = ". Connect to this database as a superuser or its owner, and run: "


def is_refusal(error: BaseException | None) -> bool:
    return getattr(error, "sqlstate", None) in (_DENIED, _NO_SCHEMA, _READ_ONLY)


def remedy(engine: Engine, error: BaseException | None) -> str:
    """The sentence that follows the error's own words. It is empty unless a privilege is missing."""
    cause, quoted = str(error).partition("\n")[0], engine.dialect.identifier_preparer.quote
    role, schema, owner = quoted(engine.url.username or "ROLE"), "public", None
    if database := re.search(r'permission denied for database "(.*)"', cause):
        return f". As a superuser or its owner, run: GRANT CONNECT ON DATABASE {quoted(database[1])} TO {role};"
    if "is not permitted to log in" in cause:
        return f". As a superuser, run: ALTER ROLE {role} LOGIN;"
    if not is_refusal(error):
        return ""
    if getattr(error, "sqlstate", None) == _READ_ONLY:
        return ". This connection is read-only. For a change, use the primary server and a role that may write."
    with suppress(exc.SQLAlchemyError), engine.connect() as connection:
        role, schema, owner = connection.execute(text(_WHERE)).one()
    if schema is None:
        return f"{_ASK}CREATE SCHEMA NAME AUTHORIZATION {role}; with the NAME that the role's search_path has."
    if "must be owner" in cause and owner:
        return f". Only {owner} can upgrade its tables. Migrate as that role, or run: GRANT {owner} TO {role};"
    if function := re.search(r"for function (\w+)", cause):
        return f"{_ASK}GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA pg_catalog TO {role}; or on {function[1]} alone."
    if owner is None or "for schema" in cause:
        return _for_schema(schema, role)
    return (
        f"{_ASK}GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schema} TO {role}; "
        f"GRANT USAGE, UPDATE ON ALL SEQUENCES IN SCHEMA {schema} TO {role}; To read, SELECT is enough."
    )


def for_hidden_tables(connection: Connection) -> str:
    """As `remedy`. Postgres passes over a schema that a role may not use, so a full database would seem empty."""
    query = f"{_HIDDEN_SCHEMA} AND EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'shock_sets')"
    schema = connection.scalar(text(query))
    return _for_schema(schema, str(connection.scalar(text("SELECT quote_ident(current_user)")))) if schema else ""


def _for_schema(schema: str, role: str) -> str:
    return f"{_ASK}GRANT USAGE, CREATE ON SCHEMA {schema} TO {role};"
