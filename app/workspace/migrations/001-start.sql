-- Times are seconds since 1970 in UTC. The user without a login is named ''.

CREATE TABLE users (
    name TEXT PRIMARY KEY,
    password_hash TEXT NOT NULL,
    created REAL NOT NULL
);

CREATE TABLE sessions (
    token_hash TEXT PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires REAL NOT NULL
);

CREATE TABLE login_attempts (
    name_hash TEXT NOT NULL,
    address TEXT NOT NULL,
    at REAL NOT NULL
);

CREATE TABLE projects (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    draft TEXT NOT NULL DEFAULT '{}',
    updated REAL NOT NULL,
    -- Set while the folder is being put in place or removed; a restart removes such a project.
    hidden INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE members (
    project TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
    user TEXT NOT NULL,
    role TEXT NOT NULL CHECK (role IN ('owner', 'editor', 'viewer')),
    PRIMARY KEY (project, user)
);
CREATE INDEX members_by_user ON members (user);

CREATE TABLE runs (
    id TEXT NOT NULL,
    project TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
    number INTEGER NOT NULL,
    user TEXT NOT NULL,
    created REAL NOT NULL,
    settings TEXT NOT NULL,
    PRIMARY KEY (project, id),
    UNIQUE (project, number)
);

CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    project TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
    user TEXT NOT NULL,
    kind TEXT NOT NULL,
    payload TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'queued',
    fraction REAL NOT NULL DEFAULT 0,
    step TEXT,
    error TEXT,
    outcome TEXT,
    created REAL NOT NULL,
    pid INTEGER,
    pid_started REAL
);
CREATE INDEX jobs_by_project ON jobs (project, kind);
CREATE INDEX jobs_by_state ON jobs (state);

CREATE TABLE shares (
    id TEXT PRIMARY KEY,
    project TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
    token TEXT NOT NULL UNIQUE,
    title TEXT NOT NULL,
    user TEXT NOT NULL,
    created REAL NOT NULL,
    expires REAL
);

-- No foreign keys: the log outlives the projects and accounts that it speaks of.
CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    at REAL NOT NULL,
    user TEXT NOT NULL,
    project TEXT,
    action TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE INDEX audit_by_project ON audit (project);
