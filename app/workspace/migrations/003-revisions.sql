-- A row for each change of a project's draft.
CREATE TABLE revisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    project TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
    at REAL NOT NULL,
    user TEXT NOT NULL,
    -- The open page that made the change; '' for a job.
    page TEXT NOT NULL,
    keys TEXT NOT NULL,
    -- The section whose panel reports the change, with its notes and the draft to go back to.
    subject TEXT,
    notes TEXT,
    before TEXT
);
CREATE INDEX revisions_by_project ON revisions (project, id);
