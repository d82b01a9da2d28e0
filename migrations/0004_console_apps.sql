-- Apps made in the console: their settings and uploads, sealed under the master key.
CREATE TABLE console_apps (
    id TEXT PRIMARY KEY,
    sealed TEXT NOT NULL,
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
