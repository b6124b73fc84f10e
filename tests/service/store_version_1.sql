-- A store as schema version 1 wrote it. Every later gridrank must open it: never change this file.
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1196576331;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE copies (
            grid TEXT NOT NULL,
            backend TEXT NOT NULL,
            version INTEGER NOT NULL,
            PRIMARY KEY (grid, backend)) WITHOUT ROWID;
CREATE TABLE heads (grid TEXT PRIMARY KEY, version INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "heads" VALUES('ring',2);
CREATE TABLE job_keys (
            key TEXT PRIMARY KEY,
            request_digest TEXT NOT NULL,
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE);
CREATE TABLE jobs (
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
            FOREIGN KEY (grid, version) REFERENCES versions ON DELETE CASCADE);
INSERT INTO "jobs" VALUES(1,'51291786196e82cd','ring',1,'{"grid":"ring","version":null,"kind":"rank","of":"buses","weight":"flow","flows":"auto","normalized":false,"per_capacity":false,"top":null,"backend":null,"threads":null,"out_branch":[],"out_bus":[]}','7491ce13094dc5bbe29a707904c830fbfcf35e362abde3f0978813b91888b5d4','6c3c8c5998156a7a','succeeded',0,1,1,'2026-12-20T06:58:10.507Z','2026-12-20T06:58:10.513Z','2026-12-20T06:58:10.533Z',NULL,284);
CREATE TABLE parts (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "parts" VALUES(1,X'01000000000000000200000000000000030000000000000004000000000000000500000000000000');
INSERT INTO "parts" VALUES(2,X'5B22222C22222C22222C22222C22225D');
INSERT INTO "parts" VALUES(3,X'0101010101');
INSERT INTO "parts" VALUES(4,X'0100000000');
INSERT INTO "parts" VALUES(5,X'0000000000');
INSERT INTO "parts" VALUES(6,X'00000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(7,X'5B22222C22222C22222C22222C22225D');
INSERT INTO "parts" VALUES(8,X'00000000000000000000000000004440000000000000494000000000000034400000000000002440');
INSERT INTO "parts" VALUES(9,X'00000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(10,X'00000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(11,X'00000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(12,X'000000000000F03F000000000000F03F000000000000F03F000000000000F03F000000000000F03F');
INSERT INTO "parts" VALUES(13,X'00000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(14,X'000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F');
INSERT INTO "parts" VALUES(15,X'000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F');
INSERT INTO "parts" VALUES(16,X'000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F');
INSERT INTO "parts" VALUES(17,X'000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F');
INSERT INTO "parts" VALUES(18,X'010000000000000002000000000000000300000000000000040000000000000001000000000000000400000000000000');
INSERT INTO "parts" VALUES(19,X'020000000000000003000000000000000400000000000000010000000000000003000000000000000500000000000000');
INSERT INTO "parts" VALUES(20,X'5B2231222C2231222C2231222C2231222C2231222C2231225D');
INSERT INTO "parts" VALUES(21,X'5B22222C22222C22222C22222C22222C22225D');
INSERT INTO "parts" VALUES(22,X'5B226C696E65222C226C696E65222C226C696E65222C226C696E65222C226C696E65222C226C696E65225D');
INSERT INTO "parts" VALUES(23,X'010101010101');
INSERT INTO "parts" VALUES(24,X'9A9999999999B93F9A9999999999C93F9A9999999999B93F9A9999999999B93F333333333333D33F9A9999999999B93F');
INSERT INTO "parts" VALUES(25,X'000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(26,X'000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(27,X'000000000000F03F000000000000F03F000000000000F03F000000000000F03F000000000000F03F000000000000F03F');
INSERT INTO "parts" VALUES(28,X'000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(29,X'000000000080514000000000008051400000000000805140000000000080514000000000008051400000000000805140');
INSERT INTO "parts" VALUES(30,X'000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(31,X'000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "parts" VALUES(32,X'00000000000014400000000000001C400000000000805640000000000000544000000000000008400000000000002440');
INSERT INTO "parts" VALUES(33,X'5B22222C22222C22222C22222C22222C22225D');
INSERT INTO "parts" VALUES(34,X'0100000000000000');
INSERT INTO "parts" VALUES(35,X'5B2231225D');
INSERT INTO "parts" VALUES(36,X'5B22225D');
INSERT INTO "parts" VALUES(37,X'01');
INSERT INTO "parts" VALUES(38,X'0000000000005E40');
INSERT INTO "parts" VALUES(39,X'0000000000000000');
INSERT INTO "parts" VALUES(40,X'000000000000F87F');
INSERT INTO "parts" VALUES(41,X'000000000000F87F');
INSERT INTO "parts" VALUES(42,X'000000000000F87F');
INSERT INTO "parts" VALUES(43,X'000000000000F87F');
INSERT INTO "parts" VALUES(44,X'01');
INSERT INTO "parts" VALUES(45,X'000000000000F03F');
INSERT INTO "parts" VALUES(46,X'5B22225D');
INSERT INTO "parts" VALUES(47,X'');
INSERT INTO "parts" VALUES(48,X'');
INSERT INTO "parts" VALUES(49,X'5B5D');
INSERT INTO "parts" VALUES(50,X'');
INSERT INTO "parts" VALUES(51,X'');
INSERT INTO "parts" VALUES(52,X'');
INSERT INTO "parts" VALUES(53,X'');
INSERT INTO "parts" VALUES(54,X'');
INSERT INTO "parts" VALUES(55,X'2272696E6722');
INSERT INTO "parts" VALUES(56,X'3130302E30');
INSERT INTO "parts" VALUES(57,X'226A736F6E22');
INSERT INTO "parts" VALUES(58,X'66616C7365');
INSERT INTO "parts" VALUES(59,X'5B5D');
INSERT INTO "parts" VALUES(60,X'000000000000');
INSERT INTO "parts" VALUES(61,X'66616C7365');
INSERT INTO "parts" VALUES(62,X'66616C7365');
INSERT INTO "parts" VALUES(63,X'010101010001');
INSERT INTO "parts" VALUES(64,X'010101010101');
INSERT INTO "parts" VALUES(65,X'74727565');
CREATE TABLE result_chunks (
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
            chunk INTEGER NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (job, chunk));
INSERT INTO "result_chunks" VALUES('51291786196e82cd',0,X'78013D50ED6E83300C7C17FF8EA6503A15F22AD5149960202224281FABBAAAEF3E87A1FD4AEEECD3DDF90538849241BD608E760405D1FA1904A4A7CF0B656B404DE8128963AEBF29261B3CA846400E191DA84FFE2D91704CA02E02C8E19E68D48CE48794B2BB357D27FBBEEF9AAE6DDB9B001F32F1F4FE25204CEC3894C458C083ECBC7014985C7830AE8F4EA1444395B48E98F4216EE8EC0F71D633D84E511BDCD1D8FCFC2707342BF95A88B681C691F7D9AE643D44F46639ED2B2E6796C46D4857D31AFDCDFE965C2D750796AC2CAFAB7C1913E291043702EE100F015FC12CC5AFFA0F5EE4B57BFF02828171BA');
INSERT INTO "result_chunks" VALUES('51291786196e82cd',1,X'780145C7B90D00300800B15DA84F11EF3488FDD7A04271E76E23A9A7880CED0471090CBD24FE53D46516CD710DB5');
CREATE TABLE tunings (
            shape TEXT NOT NULL,
            backend TEXT NOT NULL,
            threads INTEGER NOT NULL,
            PRIMARY KEY (shape, backend)) WITHOUT ROWID;
INSERT INTO "tunings" VALUES('2a26f1d35821bd588d30b4343058d196','embedded',3);
CREATE TABLE versions (
            grid TEXT NOT NULL,
            version INTEGER NOT NULL,
            etag TEXT NOT NULL,
            shape TEXT NOT NULL,
            created_at TEXT NOT NULL,
            summary TEXT NOT NULL,
            manifest TEXT NOT NULL,
            PRIMARY KEY (grid, version));
INSERT INTO "versions" VALUES('ring',1,'"1-f169a702475e3b8f"','2a26f1d35821bd588d30b4343058d196','2026-12-20T06:58:10.471Z','{"synthetic":false,"source_format":"json","buses":5,"branches":6,"generators":1,"hvdc_links":0,"stale_flows":0,"notes":[]}','{"buses.id":["i8",1],"buses.name":["json",2],"buses.in_service":["b1",3],"buses.is_slack":["b1",4],"buses.is_star":["b1",5],"buses.base_kv":["f8",6],"buses.area":["json",7],"buses.load_mw":["f8",8],"buses.load_mvar":["f8",9],"buses.shunt_mw":["f8",10],"buses.shunt_mvar":["f8",11],"buses.voltage_pu":["f8",12],"buses.angle_deg":["f8",13],"buses.min_voltage_pu":["f8",14],"buses.max_voltage_pu":["f8",15],"buses.longitude_deg":["f8",16],"buses.latitude_deg":["f8",17],"branches.from_bus":["i8",18],"branches.to_bus":["i8",19],"branches.circuit":["json",20],"branches.name":["json",21],"branches.kind":["json",22],"branches.in_service":["b1",23],"branches.x_pu":["f8",24],"branches.r_pu":["f8",25],"branches.b_pu":["f8",26],"branches.tap_ratio":["f8",27],"branches.shift_deg":["f8",28],"branches.rating_mva":["f8",29],"branches.rating_b_mva":["f8",30],"branches.rating_c_mva":["f8",31],"branches.flow_mw":["f8",32],"branches.source_id":["json",33],"generators.bus":["i8",34],"generators.id":["json",35],"generators.name":["json",36],"generators.in_service":["b1",37],"generators.output_mw":["f8",38],"generators.output_mvar":["f8",39],"generators.min_mw":["f8",40],"generators.max_mw":["f8",41],"generators.min_mvar":["f8",42],"generators.max_mvar":["f8",43],"generators.holds_voltage":["b1",44],"generators.voltage_pu":["f8",45],"generators.source_id":["json",46],"hvdc_links.from_bus":["i8",47],"hvdc_links.to_bus":["i8",48],"hvdc_links.name":["json",49],"hvdc_links.in_service":["b1",50],"hvdc_links.sent_mw":["f8",51],"hvdc_links.delivered_mw":["f8",52],"hvdc_links.from_mvar":["f8",53],"hvdc_links.to_mvar":["f8",54],"grid.name":["json",55],"grid.base_mva":["json",56],"grid.source_format":["json",57],"grid.synthetic":["json",58],"grid.notes":["json",59],"freshness.stale":["b1",60],"freshness.flows_void":["json",61],"freshness.injections_behind":["json",62]}');
INSERT INTO "versions" VALUES('ring',2,'"2-889cc7b6ef95460b"','2a26f1d35821bd588d30b4343058d196','2026-12-20T06:58:10.565Z','{"synthetic":false,"source_format":"json","buses":5,"branches":6,"generators":1,"hvdc_links":0,"stale_flows":5,"notes":[]}','{"buses.id":["i8",1],"buses.name":["json",2],"buses.in_service":["b1",3],"buses.is_slack":["b1",4],"buses.is_star":["b1",5],"buses.base_kv":["f8",6],"buses.area":["json",7],"buses.load_mw":["f8",8],"buses.load_mvar":["f8",9],"buses.shunt_mw":["f8",10],"buses.shunt_mvar":["f8",11],"buses.voltage_pu":["f8",12],"buses.angle_deg":["f8",13],"buses.min_voltage_pu":["f8",14],"buses.max_voltage_pu":["f8",15],"buses.longitude_deg":["f8",16],"buses.latitude_deg":["f8",17],"branches.from_bus":["i8",18],"branches.to_bus":["i8",19],"branches.circuit":["json",20],"branches.name":["json",21],"branches.kind":["json",22],"branches.in_service":["b1",63],"branches.x_pu":["f8",24],"branches.r_pu":["f8",25],"branches.b_pu":["f8",26],"branches.tap_ratio":["f8",27],"branches.shift_deg":["f8",28],"branches.rating_mva":["f8",29],"branches.rating_b_mva":["f8",30],"branches.rating_c_mva":["f8",31],"branches.flow_mw":["f8",32],"branches.source_id":["json",33],"generators.bus":["i8",34],"generators.id":["json",35],"generators.name":["json",36],"generators.in_service":["b1",37],"generators.output_mw":["f8",38],"generators.output_mvar":["f8",39],"generators.min_mw":["f8",40],"generators.max_mw":["f8",41],"generators.min_mvar":["f8",42],"generators.max_mvar":["f8",43],"generators.holds_voltage":["b1",44],"generators.voltage_pu":["f8",45],"generators.source_id":["json",46],"hvdc_links.from_bus":["i8",47],"hvdc_links.to_bus":["i8",48],"hvdc_links.name":["json",49],"hvdc_links.in_service":["b1",50],"hvdc_links.sent_mw":["f8",51],"hvdc_links.delivered_mw":["f8",52],"hvdc_links.from_mvar":["f8",53],"hvdc_links.to_mvar":["f8",54],"grid.name":["json",55],"grid.base_mva":["json",56],"grid.source_format":["json",57],"grid.synthetic":["json",58],"grid.notes":["json",59],"freshness.stale":["b1",64],"freshness.flows_void":["json",65],"freshness.injections_behind":["json",62]}');
CREATE INDEX jobs_by_version ON jobs (grid, version);
CREATE INDEX job_keys_by_job ON job_keys (job);
COMMIT;
