-- The apps that a sign-in has opened, for single logout. Link apps have no session_index or name_id.
CREATE TABLE participants (
    session_id TEXT NOT NULL,
    app TEXT NOT NULL,
    session_index TEXT NOT NULL,
    name_id TEXT NOT NULL,
    name_id_format TEXT NOT NULL,
    opened_at BIGINT NOT NULL,
    PRIMARY KEY (session_id, app)
);
CREATE INDEX participants_by_index ON participants (session_index);

-- A logout on its way round those apps. `awaiting` is the ID of the LogoutRequest that is out.
CREATE TABLE logouts (
    id TEXT PRIMARY KEY,
    awaiting TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    progress TEXT NOT NULL
);
CREATE INDEX logouts_by_request ON logouts (awaiting);

-- Apps that are signed for with a key other than the active one.
CREATE TABLE app_keys (
    app TEXT PRIMARY KEY,
    key_id TEXT NOT NULL
);

-- The last good reading of metadata from a URL, and why the latest attempt failed, if it did.
CREATE TABLE fetched_metadata (
    source TEXT PRIMARY KEY,
    provider TEXT NOT NULL,
    tried_at BIGINT NOT NULL,
    failure TEXT NOT NULL
);
