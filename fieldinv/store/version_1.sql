-- Format version 1. Released files hold exactly this: change the format with a new migration, never here.

-- One test along one road, with the rig and the plan that it last had.
CREATE TABLE surveys (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    test TEXT NOT NULL,
    simulated INTEGER,          -- NULL until the first record
    imported INTEGER NOT NULL,  -- begun by importing a file
    rig TEXT NOT NULL,
    plan TEXT NOT NULL,
    created_at TEXT NOT NULL
);

-- One place on the road, with its present verdict.
CREATE TABLE stations (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    name TEXT NOT NULL,
    file TEXT,                  -- NULL when measured here
    lane TEXT NOT NULL,
    chainage REAL,
    latitude REAL,
    longitude REAL,
    verdict TEXT,
    reason TEXT NOT NULL DEFAULT '',
    probability REAL
);
CREATE INDEX stations_by_name ON stations (survey_id, name);

-- One impact or reading. Its role is test, seating or blow, and its kind is traces, basin or readings.
CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    station_id INTEGER NOT NULL REFERENCES stations,
    drop_number INTEGER NOT NULL,
    role TEXT NOT NULL,
    kind TEXT NOT NULL,
    source TEXT NOT NULL,
    taken_at TEXT,
    plate_radius REAL,
    target_load REAL,
    chainage REAL,
    latitude REAL,
    longitude REAL,
    lane TEXT NOT NULL,
    air_temperature REAL,
    surface_temperature REAL,
    asphalt_temperature REAL,
    note TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    stored_at TEXT NOT NULL
);
CREATE INDEX records_by_station ON records (station_id);
CREATE INDEX records_by_fingerprint ON records (fingerprint);

-- A record's numbers.
CREATE TABLE measurements (
    record_id INTEGER PRIMARY KEY REFERENCES records,
    description TEXT NOT NULL,  -- JSON
    samples BLOB                -- zlib of little-endian float64, one channel after another
);

-- A record accepted or rejected. The last one holds.
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    accepted INTEGER NOT NULL,
    reason TEXT NOT NULL,
    stored_at TEXT NOT NULL
);
CREATE INDEX decisions_by_record ON decisions (record_id);

-- A note or temperatures that were given to a record later.
CREATE TABLE annotations (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    note TEXT NOT NULL,
    air_temperature REAL,
    surface_temperature REAL,
    asphalt_temperature REAL,
    after_result_id INTEGER REFERENCES results,
    stored_at TEXT NOT NULL
);
CREATE INDEX annotations_by_record ON annotations (record_id);

-- Each plan that a result was made under.
CREATE TABLE plans (
    id INTEGER PRIMARY KEY,
    toml TEXT NOT NULL UNIQUE
);

-- One analysis of a record. Its description is JSON: offsets, deflections, rules and details.
CREATE TABLE results (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    plan_id INTEGER NOT NULL REFERENCES plans,
    method TEXT,
    search TEXT,
    seed TEXT NOT NULL,         -- a seed may exceed 64 bits
    version TEXT NOT NULL,
    failed INTEGER NOT NULL,
    load REAL,
    misfit REAL,
    verdict TEXT,
    reason TEXT NOT NULL,
    probability REAL,
    required_probability REAL,
    seconds REAL,
    stored_at TEXT NOT NULL,
    description TEXT NOT NULL   -- JSON
);
CREATE INDEX results_by_record ON results (record_id, id, failed);

-- A result's checks. Their sensors are counted from 1.
CREATE TABLE checks (
    result_id INTEGER NOT NULL REFERENCES results,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    status TEXT NOT NULL,
    message TEXT NOT NULL,
    sensors TEXT NOT NULL,      -- JSON
    PRIMARY KEY (result_id, position)
) WITHOUT ROWID;

-- A result's parameters and quantities, each with its 90 % interval from low to high.
CREATE TABLE estimates (
    result_id INTEGER NOT NULL REFERENCES results,
    name TEXT NOT NULL,
    is_parameter INTEGER NOT NULL,
    position INTEGER NOT NULL,
    value REAL,
    low REAL,
    high REAL,
    kind TEXT NOT NULL,
    resolved INTEGER NOT NULL,
    bound TEXT,
    PRIMARY KEY (result_id, name, is_parameter)
) WITHOUT ROWID;

-- A profile's shear modulus by depth.
CREATE TABLE slices (
    result_id INTEGER NOT NULL REFERENCES results,
    position INTEGER NOT NULL,
    top REAL,
    bottom REAL,
    shear_modulus REAL,
    low REAL,
    high REAL,
    PRIMARY KEY (result_id, position)
) WITHOUT ROWID;

-- A result's draws and plots.
CREATE TABLE attachments (
    result_id INTEGER PRIMARY KEY REFERENCES results,
    description BLOB NOT NULL,  -- zlib of JSON
    numbers BLOB NOT NULL       -- zlib of little-endian float32, one byte plane after another
);

CREATE VIEW entries AS
SELECT records.*, stations.survey_id, stations.name AS station, surveys.test, surveys.simulated,
    stations.verdict AS station_verdict,
    (SELECT CASE WHEN NOT accepted THEN reason END FROM decisions
     WHERE record_id = records.id ORDER BY id DESC LIMIT 1) AS rejected,
    (SELECT max(id) FROM results WHERE record_id = records.id) AS result_id
FROM records
JOIN stations ON stations.id = records.station_id
JOIN surveys ON surveys.id = stations.survey_id;
