-- What all projects print at the head and foot of their documents: keys of [share], as JSON.
CREATE TABLE office (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    settings TEXT NOT NULL
);
