-- Format version 2. Released files hold exactly this: change the format with a new migration, never here.
--
-- It only adds tables, and replaces one view. So the same text, with each made TEMP, shows a format 1 file
-- as format 2 without writing to it.

-- The kind of each rejecting decision; docs/store.md lists the kinds.
CREATE TABLE rejections (
    decision_id INTEGER PRIMARY KEY REFERENCES decisions,
    kind TEXT NOT NULL
);

-- Each blow or shot in a stack.
CREATE TABLE stacked (
    stack_id INTEGER NOT NULL REFERENCES records,
    blow_id INTEGER NOT NULL REFERENCES records,
    PRIMARY KEY (stack_id, blow_id)
) WITHOUT ROWID;

-- A survey's whole recalibration; the last holds. `source` is the rig file's name. `changes` lists each
-- sensor's serial, measures, scale, natural frequency and damping, as `recorded` and as `now`.
CREATE TABLE calibrations (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    source TEXT NOT NULL,
    changes TEXT,               -- JSON; NULL when format 1 kept only the rig file's name
    stored_at TEXT NOT NULL
);

-- A file that was imported. `replaces_id` is the import that it took the place of. The description has the
-- plan's [file] table under `file`, and `replaced`. `plan_id` is not filled.
CREATE TABLE imports (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    file TEXT NOT NULL,
    plan_id INTEGER REFERENCES plans,
    replaces_id INTEGER REFERENCES imports,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- Each record of an import.
CREATE TABLE imported (
    import_id INTEGER NOT NULL REFERENCES imports,
    record_id INTEGER NOT NULL REFERENCES records,
    PRIMARY KEY (import_id, record_id)
) WITHOUT ROWID;

-- Where a station really is; the last holds, and NULL keeps the records' own value. Only `chainage` is
-- filled.
CREATE TABLE placements (
    id INTEGER PRIMARY KEY,
    station_id INTEGER NOT NULL REFERENCES stations,
    chainage REAL,
    lane TEXT,
    direction TEXT,
    reason TEXT NOT NULL,
    stored_at TEXT NOT NULL
);
CREATE INDEX placements_by_station ON placements (station_id);

-- A survey's [project] table, as texts; the last holds.
CREATE TABLE projects (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- A survey's whole plan, once it has sections or cores; the last holds. The description has `plan` (TOML) and
-- `thickness_table_id`. A result's own plan is only what this comes to at its place.
CREATE TABLE sections (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- A file of thicknesses from cores or radar. The description has its `sha256`.
CREATE TABLE thickness_tables (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    file TEXT NOT NULL,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- One layer's thickness at one place. `direction` and `deviation` are not filled.
CREATE TABLE thicknesses (
    thickness_table_id INTEGER NOT NULL REFERENCES thickness_tables,
    position INTEGER NOT NULL,
    chainage REAL NOT NULL,
    lane TEXT NOT NULL,
    direction TEXT NOT NULL,
    layer TEXT NOT NULL,
    thickness REAL NOT NULL,
    deviation REAL,
    PRIMARY KEY (thickness_table_id, position)
) WITHOUT ROWID;

-- The gains, delay and low cut estimated from a survey's drops; the last holds, until a recalibration. The
-- description has `device` (null withdraws the estimate) and the survey's count of `stations` at the time.
CREATE TABLE devices (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    calibration_id INTEGER REFERENCES calibrations,
    version TEXT NOT NULL,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- A record that a result rests on, with its own plan and method, and the calibration, device estimate and
-- thicknesses that were in force. A result from format 1 has none.
CREATE TABLE inputs (
    result_id INTEGER NOT NULL REFERENCES results,
    record_id INTEGER NOT NULL REFERENCES records,
    plan_id INTEGER NOT NULL REFERENCES plans,
    method TEXT,
    calibration_id INTEGER REFERENCES calibrations,
    device_id INTEGER REFERENCES devices,
    thickness_table_id INTEGER REFERENCES thickness_tables,
    PRIMARY KEY (result_id, record_id)
) WITHOUT ROWID;
CREATE INDEX inputs_by_record ON inputs (record_id);

-- A result of several records fitted together, which are its `inputs`. Its `record_id` is the first one's,
-- but it is no record's current result. `scope` is 'place' for different tests, or 'station' for one
-- station's drops. A station's has `basis` in its description: the ids of the drops' own results. It is the
-- station's answer while exactly those count. With no method, it only says that those drops cannot be fitted
-- together.
CREATE TABLE joint_results (
    result_id INTEGER PRIMARY KEY REFERENCES results,
    station_id INTEGER NOT NULL REFERENCES stations,
    scope TEXT NOT NULL
);
CREATE INDEX joint_results_by_station ON joint_results (station_id);

-- An earlier result made current again. It holds until a result newer than `after_result_id` comes.
CREATE TABLE restorations (
    id INTEGER PRIMARY KEY,
    result_id INTEGER NOT NULL REFERENCES results,
    after_result_id INTEGER NOT NULL REFERENCES results,
    stored_at TEXT NOT NULL
);
CREATE INDEX restorations_by_newest ON restorations (after_result_id);

CREATE VIEW entries AS
SELECT records.id, records.station_id, drop_number, role, records.kind, source, taken_at, plate_radius,
    target_load, coalesce(placements.chainage, records.chainage) AS chainage, records.latitude,
    records.longitude, coalesce(placements.lane, records.lane) AS lane, air_temperature, surface_temperature,
    asphalt_temperature, note, fingerprint, records.stored_at,
    stations.survey_id, stations.name AS station, surveys.test, surveys.simulated,
    stations.verdict AS station_verdict,
    (SELECT CASE WHEN NOT accepted THEN reason END FROM decisions
     WHERE record_id = records.id ORDER BY id DESC LIMIT 1) AS rejected,
    (SELECT coalesce(
        (SELECT result_id FROM restorations WHERE after_result_id = results.id ORDER BY id DESC LIMIT 1),
        results.id)
     FROM results WHERE record_id = records.id AND id NOT IN (SELECT result_id FROM joint_results)
     ORDER BY id DESC LIMIT 1) AS result_id,
    (SELECT CASE WHEN NOT accepted THEN coalesce(kind, 'operator') END
     FROM decisions LEFT JOIN rejections ON decision_id = decisions.id
     WHERE record_id = records.id ORDER BY id DESC LIMIT 1) AS rejection,
    coalesce(placements.direction, '') AS direction
FROM records
JOIN stations ON stations.id = records.station_id
JOIN surveys ON surveys.id = stations.survey_id
LEFT JOIN placements ON placements.id = (SELECT max(id) FROM placements WHERE station_id = stations.id);

-- What format 1 said only in words, or not at all.

-- A stack was made of the blows that were accepted at its station when it was stored.
INSERT INTO stacked
SELECT stack.id, blow.id
FROM surveys
JOIN stations ON survey_id = surveys.id AND file IS NULL
JOIN records AS stack ON stack.station_id = stations.id AND stack.role = 'test'
JOIN records AS blow ON blow.station_id = stations.id AND blow.role = 'blow' AND blow.id < stack.id
WHERE test != 'fwd' AND coalesce(
    (SELECT accepted FROM decisions WHERE record_id = blow.id AND stored_at <= stack.stored_at
     ORDER BY id DESC LIMIT 1), 1);

INSERT INTO rejections
SELECT id, CASE
    WHEN reason GLOB 'Failed a check: *' THEN 'check'
    WHEN reason GLOB 'Cannot be analysed: *' THEN 'unanalysable'
    WHEN reason = 'Its blows have changed' THEN 'superseded'
    WHEN reason IN ('Repeated', 'Redone', 'The later blows did not agree with it') THEN 'repeated'
    ELSE 'operator' END
FROM decisions WHERE NOT accepted;

-- Format 1 did not mark a failed stack whose blows then changed. It must never come back beside the next.
UPDATE rejections SET kind = 'superseded'
WHERE kind IN ('check', 'unanalysable') AND decision_id IN (
    SELECT decisions.id FROM decisions JOIN records AS stack ON stack.id = record_id
    WHERE stack.id IN (SELECT stack_id FROM stacked) AND (
        EXISTS (SELECT 1 FROM records WHERE station_id = stack.station_id AND role = 'test' AND id > stack.id)
        OR EXISTS (SELECT 1 FROM stacked JOIN decisions AS later ON later.record_id = blow_id
                   WHERE stack_id = stack.id AND later.id > decisions.id)));

-- `reanalyse --rig` left only a note. Its figures are gone, but later results must say that they lack them.
INSERT INTO calibrations (survey_id, source, stored_at)
SELECT survey_id, substr(tail, 1, instr(tail, ' have its calibration (') - 1), max(stored_at)
FROM (
    SELECT survey_id, results.stored_at,
        substr(description, instr(description, '"sensors whose serial numbers are in ') + 37) AS tail
    FROM results JOIN records ON records.id = record_id JOIN stations ON stations.id = station_id
    WHERE instr(description, '"sensors whose serial numbers are in '))
GROUP BY survey_id;
