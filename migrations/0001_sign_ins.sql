-- Times are milliseconds since 1970. {serial} stands for each database's self-numbering primary key.

-- `revision` rises with each change that a running server must load.
CREATE TABLE revision (number BIGINT NOT NULL);
INSERT INTO revision (number) VALUES (1);

CREATE TABLE signing_keys (
    id TEXT PRIMARY KEY,
    state TEXT NOT NULL,
    sealed_key TEXT NOT NULL,
    certificate TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE UNIQUE INDEX one_active_key ON signing_keys (state) WHERE state = 'active';

CREATE TABLE sessions (
    id TEXT PRIMARY KEY,
    token_hash TEXT NOT NULL UNIQUE,
    guid TEXT NOT NULL,
    address TEXT NOT NULL,
    browser TEXT NOT NULL,
    started_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL,
    checked_at BIGINT NOT NULL,
    password_at BIGINT NOT NULL,
    factor_at BIGINT NOT NULL,
    person TEXT NOT NULL
);
CREATE INDEX sessions_by_person ON sessions (guid);

CREATE TABLE throttles (
    name TEXT PRIMARY KEY,
    failures BIGINT NOT NULL,
    in_flight BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE audit (
    id {serial},
    at BIGINT NOT NULL,
    event TEXT NOT NULL,
    person TEXT NOT NULL,
    guid TEXT NOT NULL,
    app TEXT NOT NULL,
    address TEXT NOT NULL,
    code TEXT NOT NULL,
    reference TEXT NOT NULL,
    reason TEXT NOT NULL,
    -- Above 0 where anyone could have caused the row. Each such tier is capped in number.
    tier BIGINT NOT NULL
);
CREATE INDEX audit_by_time ON audit (at);
CREATE INDEX audit_by_person ON audit (lower(person), id);
CREATE INDEX audit_by_app ON audit (app, id);
CREATE INDEX audit_by_event ON audit (event, id) WHERE event <> 'grant';
CREATE INDEX audit_by_code ON audit (code, id) WHERE code <> '';
CREATE INDEX audit_by_reference ON audit (reference) WHERE reference <> '';
CREATE INDEX audit_by_tier ON audit (tier, id) WHERE tier > 0;
