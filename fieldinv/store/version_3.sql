-- Format version 3. Released files hold exactly this: change the format with a new migration, never here.

-- A result's description has its offsets, deflections, rules and details. One that was only judged again also
-- has `fit`, the id of the result that was fitted. A check's `sensors` are counted from 1.

-- A result's doubts and remarks. `quantities` lists those that it touches, and `check_name` is the check that
-- reports it, if one does.
CREATE TABLE findings (
    result_id INTEGER NOT NULL REFERENCES results,
    position INTEGER NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL,
    remedy TEXT NOT NULL,
    quantities TEXT NOT NULL,   -- JSON
    check_name TEXT NOT NULL,
    PRIMARY KEY (result_id, position)
) WITHOUT ROWID;

-- All that a reader or a driver found of a record; the last holds. Importing a file again may settle them.
CREATE TABLE record_findings (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    description TEXT NOT NULL,  -- JSON: each one's kind, text and remedy
    after_result_id INTEGER REFERENCES results,
    stored_at TEXT NOT NULL
);
CREATE INDEX record_findings_by_record ON record_findings (record_id);

-- What later steps need of a fit: the fields of `FitState`.
CREATE TABLE fit_states (
    result_id INTEGER PRIMARY KEY REFERENCES results,
    tells_of_device INTEGER NOT NULL,
    description TEXT NOT NULL   -- JSON
);
CREATE INDEX fit_states_of_device ON fit_states (result_id) WHERE tells_of_device;

-- `held_by` is the finding for which a station is unsure, as JSON. `changed` is set by every row that bears
-- on its verdict, and cleared when it is judged again.
ALTER TABLE stations ADD COLUMN held_by TEXT;
ALTER TABLE stations ADD COLUMN changed INTEGER NOT NULL DEFAULT 0;
CREATE INDEX stations_changed ON stations (id) WHERE changed;

-- Results up to this one were worked for other layers or rules than the station has at its new place.
ALTER TABLE placements ADD COLUMN after_result_id INTEGER REFERENCES results;

-- What every result under a calibration is to say of it, if not the usual.
ALTER TABLE calibrations ADD COLUMN remark TEXT NOT NULL DEFAULT '';

CREATE INDEX stacked_by_blow ON stacked (blow_id);
CREATE INDEX imported_by_record ON imported (record_id);

-- Where on a slab a drop was; the last holds. `keyed` is 0 if the record came with it.
CREATE TABLE drop_kinds (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    kind TEXT NOT NULL,
    keyed INTEGER NOT NULL,
    after_result_id INTEGER REFERENCES results,
    stored_at TEXT NOT NULL
);
CREATE INDEX drop_kinds_by_record ON drop_kinds (record_id);

-- A station of drops, and one of hammer tests at its place that is fitted with them.
CREATE TABLE station_taps (
    station_id INTEGER NOT NULL REFERENCES stations,
    tap_station_id INTEGER NOT NULL REFERENCES stations,
    PRIMARY KEY (station_id, tap_station_id)
) WITHOUT ROWID;
CREATE INDEX station_taps_by_tap ON station_taps (tap_station_id);

-- The steps that might settle an unsure result, best first.
CREATE TABLE advice (
    result_id INTEGER NOT NULL REFERENCES results,
    position INTEGER NOT NULL,
    action TEXT NOT NULL,
    text TEXT NOT NULL,
    chance REAL,
    layer TEXT NOT NULL,
    PRIMARY KEY (result_id, position)
) WITHOUT ROWID;

-- A note on a station itself, which may have no record; with `skipped`, why it was not tested. An empty note
-- takes a skip back. The chainage and lane are the station's at the time.
CREATE TABLE station_notes (
    id INTEGER PRIMARY KEY,
    station_id INTEGER NOT NULL REFERENCES stations,
    skipped INTEGER NOT NULL,
    note TEXT NOT NULL,
    chainage REAL,
    lane TEXT NOT NULL,
    stored_at TEXT NOT NULL
);
CREATE INDEX station_notes_by_station ON station_notes (station_id);

-- An impact that came while the rig was not armed. Its row moves to `records` when it is given to a station.
CREATE TABLE strays (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    entry TEXT NOT NULL,        -- JSON: the columns of `records`
    description TEXT NOT NULL,  -- this and `samples` are as in `measurements`
    samples BLOB NOT NULL,
    discarded INTEGER NOT NULL DEFAULT 0,
    stored_at TEXT NOT NULL
);

-- Where the crew stands; the last holds. The description has the `station`, any `chainage` typed for it, the
-- `lane` of the stations to come, the `planned` lane, and each typed temperature with its time.
CREATE TABLE bookmarks (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);

-- A lot's verdict; the last of a name holds. The description has its stations and its rules, and is null
-- for a lot that is no more.
CREATE TABLE lots (
    id INTEGER PRIMARY KEY,
    survey_id INTEGER NOT NULL REFERENCES surveys,
    name TEXT NOT NULL,
    verdict TEXT,
    description TEXT NOT NULL,  -- JSON
    stored_at TEXT NOT NULL
);
CREATE INDEX lots_by_name ON lots (survey_id, name);

-- `lot` is as the station's file has it. `lot_is_due` is set by every change, until its lot is judged again.
ALTER TABLE stations ADD COLUMN lot TEXT NOT NULL DEFAULT '';
ALTER TABLE stations ADD COLUMN lot_is_due INTEGER NOT NULL DEFAULT 1;

-- A person's verdict on a station, beside the computed one; the last holds.
CREATE TABLE station_decisions (
    id INTEGER PRIMARY KEY,
    station_id INTEGER NOT NULL REFERENCES stations,
    verdict TEXT NOT NULL,
    decided_by TEXT NOT NULL,
    reason TEXT NOT NULL,
    computed TEXT,              -- the station's verdict at the time
    stored_at TEXT NOT NULL
);
CREATE INDEX decisions_by_station ON station_decisions (station_id);

-- As in format 2, but an imported shot is a blow for as long as it is part of a stack.
DROP VIEW entries;
CREATE VIEW entries AS
SELECT records.id, records.station_id, drop_number,
    CASE WHEN test != 'fwd' AND role = 'test' AND EXISTS (
        SELECT 1 FROM stacked WHERE blow_id = records.id AND 'superseded' IS NOT (
            SELECT kind FROM decisions LEFT JOIN rejections ON decision_id = decisions.id
            WHERE record_id = stack_id ORDER BY id DESC LIMIT 1))
    THEN 'blow' ELSE role END AS role,
    records.kind, source, taken_at, plate_radius,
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
    coalesce(placements.direction, '') AS direction,
    coalesce((SELECT kind FROM drop_kinds WHERE record_id = records.id ORDER BY id DESC LIMIT 1), '') AS drop_kind,
    stations.lot
FROM records
JOIN stations ON stations.id = records.station_id
JOIN surveys ON surveys.id = stations.survey_id
LEFT JOIN placements ON placements.id = (SELECT max(id) FROM placements WHERE station_id = stations.id);

-- What format 1 did not keep, so that no other code need know it.

-- A result rested on its own record, under its own plan.
INSERT INTO inputs (result_id, record_id, plan_id, method)
SELECT id, record_id, plan_id, method FROM results WHERE id NOT IN (SELECT result_id FROM inputs);

-- Each file was an import, whose settings are not known.
INSERT INTO imports (survey_id, file, description, stored_at)
SELECT survey_id, file, '{"file":null}', min(records.stored_at)
FROM stations JOIN records ON station_id = stations.id
WHERE file NOTNULL AND records.id NOT IN (SELECT record_id FROM imported) GROUP BY survey_id, file;

INSERT INTO imported
SELECT imports.id, records.id
FROM imports JOIN stations USING (survey_id, file) JOIN records ON station_id = stations.id
WHERE description = '{"file":null}' AND records.id NOT IN (SELECT record_id FROM imported);

-- A recalibration left only its rig file's name.
UPDATE calibrations SET changes = '[]', remark = 'earlier results had the calibration in ' || source
    || ', which an older fieldinv did not store, and this one has not; give it once more with '
    || '`fieldinv reanalyse --rig`'
WHERE changes IS NULL;

-- A measured stack left out the blows at offsets that the plan no longer had.
DELETE FROM stacked
WHERE stack_id IN (SELECT id FROM entries WHERE station_id IN (SELECT id FROM stations WHERE file IS NULL))
AND NOT EXISTS (
    SELECT 1 FROM measurements AS stack, json_each(stack.description, '$.channels') AS channel
    JOIN measurements AS blow ON blow.record_id = blow_id
    WHERE stack.record_id = stack_id AND json_extract(channel.value, '$.offset')
        IS json_extract(blow.description, '$.channels[#-1].offset'));
