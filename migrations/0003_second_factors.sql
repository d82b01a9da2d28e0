ALTER TABLE sessions ADD COLUMN passkey_at BIGINT NOT NULL DEFAULT 0;

-- `secret` is sealed for kinds totp and passkey. A recovery code is only its `id`, a keyed hash.
CREATE TABLE factors (
    id TEXT PRIMARY KEY,
    guid TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    secret TEXT NOT NULL,
    last_step BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    used_at BIGINT NOT NULL
);
CREATE INDEX factors_by_person ON factors (guid);

-- Passkey challenges that have been answered.
CREATE TABLE spent_challenges (
    id TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
