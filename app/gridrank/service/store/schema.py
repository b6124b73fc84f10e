"""The store's tables. Step n turns schema version n − 1 into n; a released step never changes."""

APPLICATION_ID = int.from_bytes(b"GRNK")

STEPS: tuple[tuple[str, ...], ...] = (
    (
        # The newest version of each name. It outlives its grid, so that no number is used twice.
        "CREATE TABLE heads (grid TEXT PRIMARY KEY, version INTEGER NOT NULL) WITHOUT ROWID",
        # `manifest` is JSON from part name to [encoding, id in parts]. Versions share parts.
        """CREATE TABLE versions (
            grid TEXT NOT NULL,
            version INTEGER NOT NULL,
            etag TEXT NOT NULL,
            shape TEXT NOT NULL,
            created_at TEXT NOT NULL,
            summary TEXT NOT NULL,
            manifest TEXT NOT NULL,
            PRIMARY KEY (grid, version))""",
        "CREATE TABLE parts (id INTEGER PRIMARY KEY, data BLOB NOT NULL)",
        """CREATE TABLE tunings (
            shape TEXT NOT NULL,
            backend TEXT NOT NULL,
            threads INTEGER NOT NULL,
            PRIMARY KEY (shape, backend)) WITHOUT ROWID""",
        # The version that each graph database was last given. 0: not known.
        """CREATE TABLE copies (
            grid TEXT NOT NULL,
            backend TEXT NOT NULL,
            version INTEGER NOT NULL,
            PRIMARY KEY (grid, backend)) WITHOUT ROWID""",
        """CREATE TABLE jobs (
            serial INTEGER PRIMARY KEY,
            id TEXT NOT NULL UNIQUE,
            grid TEXT NOT NULL,
            version INTEGER NOT NULL,
            request TEXT NOT NULL,
            fingerprint TEXT NOT NULL,
            owner TEXT NOT NULL,
            state TEXT NOT NULL,
            cancel_requested INTEGER NOT NULL DEFAULT 0,
            done INTEGER NOT NULL DEFAULT 0,
            total INTEGER NOT NULL DEFAULT 0,
            created_at TEXT NOT NULL,
            started_at TEXT,
            finished_at TEXT,
            error TEXT,
            result_bytes INTEGER NOT NULL DEFAULT 0,
            FOREIGN KEY (grid, version) REFERENCES versions ON DELETE CASCADE)""",
        "CREATE INDEX jobs_by_version ON jobs (grid, version)",
        """CREATE TABLE job_keys (
            key TEXT PRIMARY KEY,
            request_digest TEXT NOT NULL,
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE)""",
        "CREATE INDEX job_keys_by_job ON job_keys (job)",
        # zlib-compressed JSON. Chunk 0 describes the result, and the others hold its rows.
        """CREATE TABLE result_chunks (
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
            chunk INTEGER NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (job, chunk))""",
    ),
    (
        # `data` is the JSON that clients get. A deleted grid keeps its last event, and so its ids.
        """CREATE TABLE events (
            grid TEXT NOT NULL,
            id INTEGER NOT NULL,
            type TEXT NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (grid, id)) WITHOUT ROWID""",
        """CREATE TABLE watches (
            grid TEXT PRIMARY KEY,
            revision TEXT NOT NULL,
            created_at TEXT NOT NULL,
            tried_version INTEGER,
            error TEXT,
            assessed_version INTEGER,
            assessed_at TEXT,
            version_created_at TEXT,
            worst_severity REAL)""",
        # Apart, since it may hold whole files, and each assessment writes its watch's row again.
        """CREATE TABLE watch_requests (
            grid TEXT PRIMARY KEY REFERENCES watches ON DELETE CASCADE,
            request BLOB NOT NULL)""",
        # `body` is JSON. No id is used twice, so a late acknowledgement cannot hit another alarm.
        """CREATE TABLE alarms (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            grid TEXT NOT NULL,
            kind TEXT NOT NULL,
            element TEXT NOT NULL,
            acknowledged_at TEXT,
            cleared_at TEXT,
            body TEXT NOT NULL)""",
        "CREATE UNIQUE INDEX open_alarms ON alarms (grid, kind, element) WHERE cleared_at IS NULL",
        "CREATE INDEX alarms_by_clearing ON alarms (grid, cleared_at)",
        """CREATE TABLE alarm_changes (
            serial INTEGER PRIMARY KEY,
            alarm INTEGER NOT NULL REFERENCES alarms ON DELETE CASCADE,
            change TEXT NOT NULL)""",
        "CREATE INDEX alarm_changes_by_alarm ON alarm_changes (alarm)",
    ),
)
