ALTER TABLE runs ADD COLUMN name TEXT NOT NULL DEFAULT '';

-- The highest number that a run of the project ever had. Deleted runs are found in the log.
ALTER TABLE projects ADD COLUMN last_run INTEGER NOT NULL DEFAULT 0;

UPDATE projects SET last_run = max(
    (SELECT coalesce(max(number), 0) FROM runs WHERE project = projects.id),
    (
        SELECT coalesce(max(CAST(substr(detail, 2) AS INTEGER)), 0) FROM audit
        WHERE project = projects.id AND action IN ('run', 'delete-run')
    )
);
