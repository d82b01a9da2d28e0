-- When a second factor was last proved for the console, and whether "This is my own device" was ticked.
ALTER TABLE sessions ADD COLUMN console_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN on_own_device BIGINT NOT NULL DEFAULT 0;

-- Where a factor was added from, and whether its owner has been told of it.
ALTER TABLE factors ADD COLUMN place TEXT NOT NULL DEFAULT '';
ALTER TABLE factors ADD COLUMN is_announced BIGINT NOT NULL DEFAULT 1;

-- Sign-ins that opened apps and have ended. The browser's cookie still leads to those apps.
CREATE TABLE ended_sessions (
    id TEXT PRIMARY KEY,
    token_hash TEXT NOT NULL,
    guid TEXT NOT NULL,
    person TEXT NOT NULL,
    ended_at BIGINT NOT NULL
);
CREATE INDEX ended_sessions_by_token ON ended_sessions (token_hash);

-- Browsers that a person has marked as their own. `skip_stamp` is the password stamp under which the second factor,
-- proved at `factor_at`, may be skipped; it is empty if it may not.
CREATE TABLE own_devices (
    id TEXT PRIMARY KEY,
    token_hash TEXT NOT NULL,
    guid TEXT NOT NULL,
    browser TEXT NOT NULL,
    address TEXT NOT NULL,
    marked_at BIGINT NOT NULL,
    used_at BIGINT NOT NULL,
    factor_at BIGINT NOT NULL,
    skip_stamp TEXT NOT NULL,
    UNIQUE (guid, token_hash)
);

-- Forms, requests and pages that work once, and have. `receipt` is a digest of the cookies that asked.
-- A form's sealed `answer` is kept for a moment, for the second half of a double click.
CREATE TABLE answered (
    id TEXT PRIMARY KEY,
    is_form BIGINT NOT NULL,
    made_at BIGINT NOT NULL,
    answered_at BIGINT NOT NULL,
    is_settled BIGINT NOT NULL,
    receipt TEXT NOT NULL,
    answer TEXT NOT NULL
);
CREATE INDEX answered_by_age ON answered (is_form, made_at);

-- Small facts that must outlast a restart, as JSON: the clock's last reading, and the identities behind names.
CREATE TABLE notes (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- Finds the GUID that someone in the users file has signed in with, whatever their name was.
CREATE INDEX audit_sign_ins_by_guid ON audit (guid, id) WHERE event = 'sign-in';
