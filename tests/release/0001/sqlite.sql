BEGIN TRANSACTION;
CREATE TABLE advice (
	area_id TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT advice_pk PRIMARY KEY (area_id, kind), 
	CONSTRAINT advice_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "advice" VALUES('village','volt_var','{"id": "6da30d407e6b4a5e81c5d8263548ea3d", "kind": "volt_var", "method": "auto", "made_at": "2026-01-14T17:00:00Z", "end": "2026-01-15T17:00:00Z", "carried_out": true, "steps": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}], "before": {"converged": true, "losses_kwh": 105.911, "min_voltage_pu": 0.950477, "max_voltage_pu": 1.0, "max_loading_percent": 63.507}, "after": {"converged": true, "losses_kwh": 102.037, "min_voltage_pu": 0.951947, "max_voltage_pu": 1.0, "max_loading_percent": 62.525}}');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE areas (
	id TEXT NOT NULL, 
	parent_id TEXT, 
	settings TEXT NOT NULL, 
	edition TEXT NOT NULL, 
	revision BIGINT NOT NULL, 
	planned_revision BIGINT NOT NULL, 
	planned_edition TEXT, 
	snapshots BIGINT NOT NULL, 
	published_snapshot BIGINT NOT NULL, 
	next_plan_s BIGINT NOT NULL, 
	queued_job_id TEXT, 
	CONSTRAINT areas_pk PRIMARY KEY (id), 
	CONSTRAINT areas_parent_id_fk FOREIGN KEY(parent_id) REFERENCES areas (id)
);
INSERT INTO "areas" VALUES('region',NULL,'{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":null,"reserve_margin":0.1,"transmission_limits":[{"id":"line","areas":["street","village"],"limit_kw":2000.0}],"merit_order":[{"id":null,"capacity_kw":500.0,"cost_per_kwh":0.1},{"id":null,"capacity_kw":5000.0,"cost_per_kwh":0.2}]}','b52148b9fe434f229893b7d231f989f9',6,6,'b52148b9fe434f229893b7d231f989f9',4,4,1768413600,NULL);
INSERT INTO "areas" VALUES('street','region','{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"cost","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":100.0,"circuits":[{"id":"garage","parent":null,"limit_kw":22.0},{"id":"row","parent":"garage","limit_kw":12.0}],"time_of_use":{"price":0.31,"windows":[{"start":"22:00","end":"06:00","price":0.12,"days":["mon","tue","wed","thu","fri","sat","sun"]}]},"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}','eac2ee2e7f824d138a5eb7ff9c0f6904',17,12,'eac2ee2e7f824d138a5eb7ff9c0f6904',3,3,1768413600,'4e22f32583ae41a0bc7daf673206511a');
INSERT INTO "areas" VALUES('village','region','{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[{"id":"east","parent":null,"limit_kw":200.0},{"id":"west","parent":null,"limit_kw":15.0}],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}','4fb5b26f1b054f189d1bab44043c1be6',11,9,'4fb5b26f1b054f189d1bab44043c1be6',2,2,1768413600,'3ecf1f2432834b02970ce9b4a182e163');
INSERT INTO "areas" VALUES('far','region','{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}','5d69725cf0294eddb04f4a213c55e1cf',2,2,'5d69725cf0294eddb04f4a213c55e1cf',2,2,1768413600,NULL);
INSERT INTO "areas" VALUES('empty','region','{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}','8a43be37909d4cda822c05e78bf5b0c6',0,0,NULL,0,0,1768413600,'2043a7edd0b341ec880a8566c0f74c1b');
CREATE TABLE chargers (
	id TEXT NOT NULL, 
	area_id TEXT NOT NULL, 
	settings TEXT NOT NULL, 
	CONSTRAINT chargers_pk PRIMARY KEY (id), 
	CONSTRAINT chargers_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "chargers" VALUES('delay','street','{"area":"street","max_power_kw":7.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('on-off','street','{"area":"street","max_power_kw":7.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":"row","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('modulate','street','{"area":"street","max_power_kw":7.0,"control":"modulate","min_power_kw":1.38,"phases":1,"circuit":"row","unit":"W","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('short','street','{"area":"street","max_power_kw":7.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('east','village','{"area":"village","max_power_kw":11.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"east","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO "chargers" VALUES('west','village','{"area":"village","max_power_kw":11.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"west","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO "chargers" VALUES('green','village','{"area":"village","max_power_kw":11.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO "chargers" VALUES('late','street','{"area":"street","max_power_kw":7.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('spare-area','street','{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('spare-outer-circuit','street','{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('spare-inner-circuit','street','{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"row","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO "chargers" VALUES('spare-circuit-at-a-bus','village','{"area":"village","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"west","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO "chargers" VALUES('spare-network','village','{"area":"village","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"east","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
CREATE TABLE events (
	charger_id TEXT NOT NULL, 
	id TEXT NOT NULL, 
	session_id TEXT NOT NULL, 
	received_s BIGINT NOT NULL, 
	body TEXT NOT NULL, 
	CONSTRAINT events_pk PRIMARY KEY (charger_id, id)
);
INSERT INTO "events" VALUES('delay','earlier-plug_in','7cee94dbee434666b6e25f4c625dd831',1768410000,'{"id": "earlier-plug_in", "type": "plug_in", "session": "earlier", "at": 1768388400.0, "energy_kwh": 9.0}');
INSERT INTO "events" VALUES('delay','earlier-plug_out','7cee94dbee434666b6e25f4c625dd831',1768410000,'{"id": "earlier-plug_out", "type": "plug_out", "session": "earlier", "at": 1768402800.0, "delivered_kwh": 8.5}');
INSERT INTO "events" VALUES('east','earlier-plug_in','9a4f3807a6aa4719a212f81f2d494b91',1768410000,'{"id": "earlier-plug_in", "type": "plug_in", "session": "earlier", "at": 1768388400.0, "energy_kwh": 9.0}');
INSERT INTO "events" VALUES('east','earlier-plug_out','9a4f3807a6aa4719a212f81f2d494b91',1768410000,'{"id": "earlier-plug_out", "type": "plug_out", "session": "earlier", "at": 1768402800.0, "delivered_kwh": 8.5}');
INSERT INTO "events" VALUES('delay','tonight-plug_in','ee57605c4cad40f38573e46a6adf78ef',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 14.0, "participates": true, "transaction_id": 1, "connector": 1}');
INSERT INTO "events" VALUES('on-off','tonight-plug_in','eec9258359e045b2b5db051ae0260a0b',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768435200.0, "energy_kwh": 21.0, "participates": true, "transaction_id": 2, "connector": 1}');
INSERT INTO "events" VALUES('modulate','tonight-plug_in','b00253262dbf458d90337239395ef3e3',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 18.0, "participates": true, "transaction_id": 3, "connector": 1}');
INSERT INTO "events" VALUES('short','tonight-plug_in','ea352de4bbdd4fbaaa3629c6224a2e14',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768420800.0, "energy_kwh": 40.0, "participates": true, "transaction_id": 4, "connector": 1}');
INSERT INTO "events" VALUES('east','tonight-plug_in','db7f5abe12724738ae77b477234e7834',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 33.0, "participates": false, "transaction_id": 5, "connector": 1}');
INSERT INTO "events" VALUES('west','tonight-plug_in','5c482cd6939a489b99add11d94798b78',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768435200.0, "energy_kwh": 60.0, "participates": true, "transaction_id": 6, "connector": 1}');
INSERT INTO "events" VALUES('green','tonight-plug_in','f3230290c39e4ccb911acf568780d533',1768410000,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768431600.0, "energy_kwh": 22.0, "participates": true, "transaction_id": 7, "connector": 1}');
INSERT INTO "events" VALUES('delay','tonight-update','ee57605c4cad40f38573e46a6adf78ef',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO "events" VALUES('on-off','tonight-update','eec9258359e045b2b5db051ae0260a0b',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO "events" VALUES('modulate','tonight-update','b00253262dbf458d90337239395ef3e3',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO "events" VALUES('short','tonight-update','ea352de4bbdd4fbaaa3629c6224a2e14',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 3.6}');
INSERT INTO "events" VALUES('east','tonight-update','db7f5abe12724738ae77b477234e7834',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 5.7}');
INSERT INTO "events" VALUES('west','tonight-update','5c482cd6939a489b99add11d94798b78',1768411860,'{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 3.8}');
INSERT INTO "events" VALUES('late','tonight-plug_in','0ad3a3c9f09444f7b6c520b0a591d42b',1768411860,'{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "battery_kwh": 40.0, "soc": 0.7}');
CREATE TABLE jobs (
	id TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	area_id TEXT, 
	status TEXT NOT NULL, 
	created_s DOUBLE NOT NULL, 
	due_s DOUBLE NOT NULL, 
	sent_s DOUBLE, 
	attempts INTEGER NOT NULL, 
	is_awaited BOOLEAN NOT NULL, 
	payload TEXT, 
	result TEXT, 
	error TEXT, 
	CONSTRAINT jobs_pk PRIMARY KEY (id)
);
INSERT INTO "jobs" VALUES('2240e86f004949f09a88a7744c786c4f','advice','village','succeeded',1768410000.0,1768410000.0,NULL,1,1,NULL,'{"id": "6da30d407e6b4a5e81c5d8263548ea3d", "kind": "volt_var", "method": "auto", "made_at": "2026-01-14T17:00:00Z", "end": "2026-01-15T17:00:00Z", "carried_out": false, "steps": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}], "before": {"converged": true, "losses_kwh": 105.911, "min_voltage_pu": 0.950477, "max_voltage_pu": 1.0, "max_loading_percent": 63.507}, "after": {"converged": true, "losses_kwh": 102.037, "min_voltage_pu": 0.951947, "max_voltage_pu": 1.0, "max_loading_percent": 62.525}}',NULL);
INSERT INTO "jobs" VALUES('eb1c6f19276e489cb96c0422e459e72b','plan','street','succeeded',1768410060.0,1768410060.0,NULL,1,1,NULL,'{"area":"street","made_at":"2026-01-14T17:01:00Z","status":"shortfall","solver":"auto","solve_seconds":0.0058,"objective":{"name":"share","value":0.0,"bound":0.0,"gap":0.0},"figures":{"peak_kw":50.0,"valley_kw":36.0,"peak_valley_kw":14.0,"load_factor":0.8399,"standard_deviation_kw":4.8712,"energy_kwh":73.8833,"shortfall_kwh":19.0,"cost":13.7392,"margin":7.8325,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":71.0,"valley_kw":24.0,"peak_valley_kw":47.0,"load_factor":0.5915,"standard_deviation_kw":18.6482,"energy_kwh":73.8831,"shortfall_kwh":19.0,"cost":25.6461,"margin":10.6858,"over_limit_kw":2.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[37.0,43.0,42.0,36.0,30.0,26.0,24.0,24.0],"charging_kw":[7.0,7.0,7.0,0.0,10.5,12.0,16.5,14.0],"unmanaged_charging_kw":[28.0,28.0,18.233056,0.116667,0.0,0.0,0.0,0.0],"limit_kw":[100.0,100.0,95.0,95.0,100.0,100.0,100.0,100.0],"tariff":[0.35,0.31,0.4,0.31,0.12,0.12,0.12,0.12]},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[0.0],"sessions":4,"sessions_short":1,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}',NULL);
INSERT INTO "jobs" VALUES('4e22f32583ae41a0bc7daf673206511a','plan','street','queued',1768411860.0,1768411860.0,NULL,0,1,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES('3ecf1f2432834b02970ce9b4a182e163','plan','village','queued',1768411860.0,1768411861.0,NULL,0,0,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES('2043a7edd0b341ec880a8566c0f74c1b','plan','empty','queued',1768411860.0,1768411860.0,NULL,0,1,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES('f5c182e99e814353ab3528805a725c36','problem',NULL,'queued',1768411860.0,1768411860.0,NULL,0,1,'{"start":"2027-01-14T21:00:00Z","slot_minutes":60,"slots":4,"objective":"cost","tariff":[0.31,0.12,0.12,0.2],"limit_kw":11,"sessions":[{"id":"van","plugged_in_at":"2027-01-14T21:08:00Z","departs_at":"2027-01-15T01:00:00Z","energy_kwh":12,"max_power_kw":7.4}],"time_limit_s":600}',NULL,NULL);
INSERT INTO "jobs" VALUES('8ef768cf6d5b44efad1710bcb4b159bf','problem',NULL,'queued',1768411860.0,1768411860.0,NULL,0,1,'{"start":"2027-01-14T21:00:00Z","slot_minutes":60,"slots":4,"objective":"cost","tariff":[0.31,0.12,0.12,0.2],"limit_kw":11,"sessions":[{"id":"van","plugged_in_at":"2027-01-14T21:08:00Z","departs_at":"2027-01-15T01:00:00Z","energy_kwh":12,"max_power_kw":7.4}],"time_limit_s":600}',NULL,NULL);
CREATE TABLE keys (
	id TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	role TEXT NOT NULL, 
	area_id TEXT, 
	charger_id TEXT, 
	created_s BIGINT NOT NULL, 
	revoked_s BIGINT, 
	CONSTRAINT keys_pk PRIMARY KEY (id), 
	CONSTRAINT keys_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id), 
	CONSTRAINT keys_charger_id_fk FOREIGN KEY(charger_id) REFERENCES chargers (id), 
	CONSTRAINT keys_digest_uq UNIQUE (digest)
);
INSERT INTO "keys" VALUES('7e5f8bff90e542bbab67b29de88411ca','5e798ef2fb20460d53638fa912b6fe03e44eaad87b2ebbf1093438e14ff53c09','operator','region',NULL,1768410060,NULL);
INSERT INTO "keys" VALUES('e843233ba2be4d5e9c2d0619e633fc56','f311dc0e28b2bcdbdabbdbe7c31a086a1daefa9ce75f7f7097a7d4a5827c4ab5','viewer','street',NULL,1768410060,NULL);
INSERT INTO "keys" VALUES('3fc01a25064e4f8e83137e757a747e65','fb02c7ac4bf255febcaafdcb9dd5a5af8dc479ea2fcbf5de52acda8c23108749','charger','street','delay',1768410060,NULL);
INSERT INTO "keys" VALUES('2ab2e1bfd67346809d3de58fe600d47e','e20ecb504df5f8a978d71663a1465d9cbb57aa9191e3bc79ec4307547c999aa6','operator','street',NULL,1768410060,1768410060);
INSERT INTO "keys" VALUES('13ee7b394a804f0c8bf89bc408a95a6a','9b451650cc456042bc9922b8a6adee63ac0e181d42d87793d83c51320b7d544c','admin',NULL,NULL,1797849211,NULL);
CREATE TABLE networks (
	area_id TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	document TEXT NOT NULL, 
	carried_out TEXT NOT NULL, 
	CONSTRAINT networks_pk PRIMARY KEY (area_id), 
	CONSTRAINT networks_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "networks" VALUES('village','6966ed28962ab1c777b3be4f0b8142beec1502bd928aa5920a796ceee45089b1','{"pandapower":{"_class":"pandapowerNet","_object":{"bus":{"_class":"DataFrame","_object":"{\"columns\": [\"vn_kv\"], \"index\": [0, 1], \"data\": [[0.4], [0.4]]}"},"ext_grid":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"vm_pu\"], \"index\": [0], \"data\": [[0, 1]]}"},"line":{"_class":"DataFrame","_object":"{\"columns\": [\"from_bus\", \"to_bus\", \"length_km\", \"r_ohm_per_km\", \"x_ohm_per_km\", \"max_i_ka\"], \"index\": [0], \"data\": [[0, 1, 0.3, 0.21, 0.08, 0.27]]}"},"load":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"p_mw\", \"q_mvar\"], \"index\": [0], \"data\": [[1, 0.04, 0.01]]}"},"shunt":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"q_mvar\", \"step\", \"max_step\"], \"index\": [0], \"data\": [[1, -0.01, 0, 1]]}"}}},"min_voltage_pu":0.94,"max_voltage_pu":1.1,"max_loading_percent":100.0,"taps":null,"tap_steps_per_day":30,"capacitors":null,"capacitor_switchings_per_day":1,"switchable_lines":null,"line_switchings_per_day":4,"converters":[]}','{"volt_var": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}]}');
CREATE TABLE offers (
	area_id TEXT NOT NULL, 
	made_s BIGINT NOT NULL, 
	is_posted BOOLEAN NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT offers_pk PRIMARY KEY (area_id), 
	CONSTRAINT offers_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "offers" VALUES('far',1768410000,1,'{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[400.0,400.0,400.0,400.0,300.0,300.0,300.0,300.0],"fixed_charging_kw":null,"peak_kw":null,"limit_kw":null,"cohorts":[{"earliest_start":"2026-01-14T17:00:00Z","latest_end":"2026-01-14T23:00:00Z","energy_kwh":200.0,"max_power_kw":100.0,"can_pause":false}]}');
INSERT INTO "offers" VALUES('street',1768410060,0,'{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"fixed_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"peak_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"limit_kw":[63.0,69.0,68.0,55.0,49.0,45.0,43.0,100.0],"cohorts":[]}');
INSERT INTO "offers" VALUES('village',1768410060,0,'{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[110.3333,110.3333,110.3333,101.0,108.0,106.0,93.0,82.0],"fixed_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"peak_kw":[110.3333,110.3333,110.3333,101.0,108.0,106.0,93.0,82.0],"limit_kw":[null,null,null,null,null,null,null,null],"cohorts":[]}');
CREATE TABLE plans (
	area_id TEXT NOT NULL, 
	brief TEXT NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT plans_pk PRIMARY KEY (area_id), 
	CONSTRAINT plans_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "plans" VALUES('region','{"made_at": "2026-01-14T17:00:40Z", "solver": "auto", "solve_seconds": 0.0104, "gap": 0.0, "is_safe": true, "sessions": 0, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}','{"area":"region","made_at":"2026-01-14T17:00:40Z","status":"complete","solver":"auto","solve_seconds":0.0104,"objective":{"name":"flatten","value":54.20537,"bound":54.20537,"gap":0.0},"figures":{"peak_kw":560.3333,"valley_kw":420.0,"peak_valley_kw":140.3333,"load_factor":0.9273,"standard_deviation_kw":54.2054,"energy_kwh":200.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":660.3333,"valley_kw":420.0,"peak_valley_kw":240.3333,"load_factor":0.7868,"standard_deviation_kw":92.1456,"energy_kwh":200.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[554.3333,560.3333,559.3333,537.0,448.5,444.0,433.5,420.0],"charging_kw":[0.0,0.0,0.0,3.5,100.0,96.5,0.0,0.0],"unmanaged_charging_kw":[100.0,100.0,1.111111,0.0,0.0,0.0,0.0,0.0],"limit_kw":[4950.0,4950.0,4950.0,4950.0,4950.0,4950.0,4950.0,4950.0],"tariff":null},"base_load_over_limit":[],"network":null,"warnings":["empty has made no offer yet, so its load is not counted."],"convergence":[54.20537],"sessions":0,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[{"area":"far","offered_at":"2026-01-14T17:00:00Z","stale":false,"base_load_kw":[400.0,400.0,400.0,400.0,300.0,300.0,300.0,300.0],"charging_kw":[0.0,0.0,0.0,3.5,100.0,96.5,0.0,0.0]},{"area":"street","offered_at":"2026-01-14T17:00:20Z","stale":false,"base_load_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0]},{"area":"village","offered_at":"2026-01-14T17:00:20Z","stale":false,"base_load_kw":[110.333,110.333,110.333,101.0,108.0,106.0,93.0,82.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0]}],"production_cost":445.3737,"unmanaged_production_cost":456.1237,"estimated":[]}');
INSERT INTO "plans" VALUES('street','{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0058, "gap": 0.0, "is_safe": true, "sessions": 4, "sessions_short": 1, "shortfall_kwh": 19.0, "fallbacks": 0}','{"area":"street","made_at":"2026-01-14T17:01:00Z","status":"shortfall","solver":"auto","solve_seconds":0.0058,"objective":{"name":"share","value":0.0,"bound":0.0,"gap":0.0},"figures":{"peak_kw":50.0,"valley_kw":36.0,"peak_valley_kw":14.0,"load_factor":0.8399,"standard_deviation_kw":4.8712,"energy_kwh":73.8833,"shortfall_kwh":19.0,"cost":13.7392,"margin":7.8325,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":71.0,"valley_kw":24.0,"peak_valley_kw":47.0,"load_factor":0.5915,"standard_deviation_kw":18.6482,"energy_kwh":73.8831,"shortfall_kwh":19.0,"cost":25.6461,"margin":10.6858,"over_limit_kw":2.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[37.0,43.0,42.0,36.0,30.0,26.0,24.0,24.0],"charging_kw":[7.0,7.0,7.0,0.0,10.5,12.0,16.5,14.0],"unmanaged_charging_kw":[28.0,28.0,18.233056,0.116667,0.0,0.0,0.0,0.0],"limit_kw":[100.0,100.0,95.0,95.0,100.0,100.0,100.0,100.0],"tariff":[0.35,0.31,0.4,0.31,0.12,0.12,0.12,0.12]},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[0.0],"sessions":4,"sessions_short":1,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
INSERT INTO "plans" VALUES('village','{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0172, "gap": 0.0, "is_safe": true, "sessions": 3, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}','{"area":"village","made_at":"2026-01-14T17:01:00Z","status":"complete","solver":"auto","solve_seconds":0.0172,"objective":{"name":"share","value":0.000016,"bound":0.000016,"gap":0.0},"figures":{"peak_kw":110.3333,"valley_kw":82.0,"peak_valley_kw":28.3333,"load_factor":0.93,"standard_deviation_kw":9.6161,"energy_kwh":114.6944,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":37.2026,"min_voltage_pu":0.951947,"max_loading_percent":62.5251},"unmanaged":{"peak_kw":129.0,"valley_kw":82.0,"peak_valley_kw":47.0,"load_factor":0.7954,"standard_deviation_kw":17.4855,"energy_kwh":114.6933,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":38.0983,"min_voltage_pu":0.943674,"max_loading_percent":73.576},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[92.0,96.0,94.0,90.0,86.0,84.0,82.0,82.0],"charging_kw":[18.333333,14.333333,16.333333,11.0,22.0,22.0,11.0,0.0],"unmanaged_charging_kw":[33.0,33.0,22.183333,11.0,11.0,5.06,0.0,0.0],"limit_kw":[293.486079,293.236079,293.277745,284.729166,291.395833,289.729166,281.1875,270.75],"tariff":null},"base_load_over_limit":[],"network":{"losses_kwh":37.2026,"min_voltage_pu":0.951947,"max_loading_percent":62.5251,"converged":true,"open_lines":[[],[],[],[],[],[],[],[]],"slots":{"min_voltage_pu":[0.952108,0.951947,0.952027,0.956264,0.953372,0.954327,0.960045,0.964759],"min_voltage_bus":[1,1,1,1,1,1,1,1],"max_loading_percent":[62.441385,62.525055,62.48259,56.953889,60.957297,59.75039,52.165074,45.858379],"max_loading_branch":["line 0","line 0","line 0","line 0","line 0","line 0","line 0","line 0"],"max_angle_degree":[0.66577,0.64211,0.653941,0.592657,0.679919,0.673478,0.567406,0.46876],"losses_kw":[5.37198,5.386386,5.379072,4.469265,5.119655,4.918932,3.74929,2.897522]},"broken_by_base_load":[]},"warnings":[],"convergence":[0.000016],"sessions":3,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
INSERT INTO "plans" VALUES('far','{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0007, "gap": 0.0, "is_safe": true, "sessions": 0, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}','{"area":"far","made_at":"2026-01-14T17:01:00Z","status":"complete","solver":"auto","solve_seconds":0.0007,"objective":{"name":"share","value":43.366759,"bound":43.366759,"gap":0.0},"figures":{"peak_kw":0.0,"valley_kw":0.0,"peak_valley_kw":0.0,"load_factor":null,"standard_deviation_kw":0.0,"energy_kwh":0.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":0.0,"valley_kw":0.0,"peak_valley_kw":0.0,"load_factor":null,"standard_deviation_kw":0.0,"energy_kwh":0.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"unmanaged_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"limit_kw":[4246.208362,4240.958362,4241.833362,4261.812499,4251.312499,4254.812499,4251.937499,4263.749999],"tariff":null},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[],"sessions":0,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
CREATE TABLE promises (
	area_id TEXT NOT NULL, 
	circuit TEXT NOT NULL, 
	bus INTEGER NOT NULL, 
	blocks BLOB NOT NULL, 
	CONSTRAINT promises_pk PRIMARY KEY (area_id, circuit, bus), 
	CONSTRAINT promises_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "promises" VALUES('region','',-1,X'');
INSERT INTO "promises" VALUES('far','',-1,X'');
INSERT INTO "promises" VALUES('village','',-1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA4175ADBD4F55553240EA5A7B9FAAAA2C4075ADBD4F555530400000000000002640000000000000364000000000000036400000000000002640');
INSERT INTO "promises" VALUES('village','east',1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000000000264000000000000026400000000000002640');
INSERT INTO "promises" VALUES('village','east',-1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000000000264000000000000026400000000000002640');
INSERT INTO "promises" VALUES('village','',1,X'000000F4005ADA4100000078045ADA4100000078045ADA41000000FC075ADA4100000000000026400000000000002640');
INSERT INTO "promises" VALUES('village','west',1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA41D4B5F63E55551D40A86BED7DAAAA0A40D4B5F63E555515400000000000002640000000000000264000000000000026400000000000002640');
INSERT INTO "promises" VALUES('village','west',-1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA4100000068F659DA41000000ECF959DA4100000070FD59DA41000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA41D4B5F63E55551D40A86BED7DAAAA0A40D4B5F63E555515400000000000002640000000000000264000000000000026400000000000002640');
INSERT INTO "promises" VALUES('street','',-1,X'000000B5F459DA4100000068F659DA41000000ECF959DA4100004067FB59DA41000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA4100000068F659DA41000000ECF959DA4100004067FB59DA4100000070FD59DA4100000078045ADA41000000FC075ADA41000000800B5ADA41000000040F5ADA410000000000002C400000000000002C400000000000002C400000000000001C400000000000002540000000000000284000000000008030400000000000002C40');
INSERT INTO "promises" VALUES('street','garage',-1,X'000000B5F459DA4100000068F659DA41000000ECF959DA41000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA4100000068F659DA41000000ECF959DA4100004067FB59DA4100000078045ADA41000000FC075ADA41000000800B5ADA41000000040F5ADA410000000000001C400000000000001C400000000000001C400000000000002540000000000000284000000000008030400000000000002C40');
INSERT INTO "promises" VALUES('street','row',-1,X'000000F4005ADA4100000078045ADA41000000FC075ADA41000000800B5ADA4100000078045ADA41000000FC075ADA41000000800B5ADA41000000040F5ADA410000000000002540000000000000284000000000000023400000000000001C40');
CREATE TABLE series (
	area_id TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	end_s BIGINT NOT NULL, 
	start_s BIGINT NOT NULL, 
	origin_s BIGINT NOT NULL, 
	step_s BIGINT NOT NULL, 
	numbers BLOB NOT NULL, 
	CONSTRAINT series_pk PRIMARY KEY (area_id, kind, end_s), 
	CONSTRAINT series_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "series" VALUES('street','base_load_kw',1768438800,1768410000,1768410000,3600,X'00000000000044400000000000004640000000000000454000000000000042400000000000003E400000000000003A4000000000000038400000000000003840');
INSERT INTO "series" VALUES('street','limit_kw',1768438800,1768410000,1768410000,3600,X'000000000000594000000000000059400000000000C057400000000000C057400000000000005940000000000000594000000000000059400000000000005940');
INSERT INTO "series" VALUES('street','generation_kw',1768438800,1768410000,1768410000,3600,X'0000000000000840000000000000F03F000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO "series" VALUES('street','tariff',1768413600,1768410000,1768410000,3600,X'666666666666D63F');
INSERT INTO "series" VALUES('street','tariff',1768420800,1768417200,1768417200,3600,X'9A9999999999D93F');
INSERT INTO "series" VALUES('street','wholesale_price',1768438800,1768410000,1768410000,3600,X'9A9999999999C93F295C8FC2F528CC3F0AD7A3703D0AC73F9A9999999999B93FEC51B81E85EBB13F9A9999999999A93F7B14AE47E17A84BF7B14AE47E17AA43F');
INSERT INTO "series" VALUES('village','base_load_kw at 1',1768438800,1768410000,1768410000,3600,X'00000000000057400000000000005840000000000080574000000000008056400000000000805540000000000000554000000000008054400000000000805440');
CREATE TABLE sessions (
	id TEXT NOT NULL, 
	area_id TEXT NOT NULL, 
	charger_id TEXT NOT NULL, 
	reference TEXT NOT NULL, 
	plugged_in_s BIGINT, 
	ended_s BIGINT, 
	departs_s BIGINT, 
	need_kwh DOUBLE NOT NULL, 
	soc DOUBLE, 
	participates BOOLEAN NOT NULL, 
	control TEXT NOT NULL, 
	max_power_kw DOUBLE NOT NULL, 
	min_power_kw DOUBLE NOT NULL, 
	circuit TEXT, 
	bus INTEGER, 
	metered_kwh DOUBLE NOT NULL, 
	metered_s BIGINT NOT NULL, 
	draw_ratio DOUBLE NOT NULL, 
	conceded_kwh DOUBLE NOT NULL, 
	facts TEXT NOT NULL, 
	flags TEXT NOT NULL, 
	periods TEXT NOT NULL, 
	early_periods TEXT NOT NULL, 
	bill DOUBLE, 
	saving DOUBLE, 
	reason TEXT NOT NULL, 
	provisional BOOLEAN NOT NULL, 
	version INTEGER NOT NULL, 
	revision INTEGER NOT NULL, 
	CONSTRAINT sessions_pk PRIMARY KEY (id), 
	CONSTRAINT sessions_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id), 
	CONSTRAINT sessions_charger_id_fk FOREIGN KEY(charger_id) REFERENCES chargers (id)
);
INSERT INTO "sessions" VALUES('7cee94dbee434666b6e25f4c625dd831','street','delay','earlier',1768388400,1768402800,1768456800,9.0,NULL,1,'delay',7.0,7.0,'garage',NULL,8.5,1768402800,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "energy_kwh": [9.0, -1], "delivered_kwh": [8.5, 1768402800.0]}','default_departure','[]','[[1768410000,1768410000,7.0]]',0.0,0.0,'The session has ended.',0,2,2);
INSERT INTO "sessions" VALUES('9a4f3807a6aa4719a212f81f2d494b91','village','east','earlier',1768388400,1768402800,1768456800,9.0,NULL,1,'delay',11.0,11.0,'east',1,8.5,1768402800,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "energy_kwh": [9.0, -1], "delivered_kwh": [8.5, 1768402800.0]}','default_departure','[]','[[1768410000,1768410000,11.0]]',NULL,NULL,'The session has ended.',0,2,2);
INSERT INTO "sessions" VALUES('ee57605c4cad40f38573e46a6adf78ef','street','delay','tonight',1768410000,NULL,1768438800,14.0,NULL,1,'delay',7.0,7.0,'garage',NULL,0.0,1768411860,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [14.0, -1], "participates": [true, -1], "transaction_id": [1, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}','','[[1768431600,1768438800,7.0]]','[[1768410000,1768410000,7.0]]',1.68,2.94,'Charges when the wider grid has room, and is full by departure.',1,1,3);
INSERT INTO "sessions" VALUES('eec9258359e045b2b5db051ae0260a0b','street','on-off','tonight',1768410000,NULL,1768435200,21.0,NULL,1,'on_off',7.0,7.0,'row',NULL,0.0,1768411860,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768435200.0, -1], "energy_kwh": [21.0, -1], "participates": [true, -1], "transaction_id": [2, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}','','[[1768424400,1768435200,7.0]]','[[1768410000,1768410000,7.0]]',2.52,4.9,'Charges when the wider grid has room, and is full by departure.',1,1,3);
INSERT INTO "sessions" VALUES('b00253262dbf458d90337239395ef3e3','street','modulate','tonight',1768410000,NULL,1768438800,18.0,NULL,1,'modulate',7.0,1.38,'row',NULL,0.0,1768411860,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [18.0, -1], "participates": [true, -1], "transaction_id": [3, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}','','[[1768424400,1768428000,3.5],[1768428000,1768431600,5.0],[1768431600,1768435200,2.5],[1768435200,1768438800,7.0]]','[[1768410000,1768410000,7.0]]',2.16,4.06,'Charges when the wider grid has room, and is full by departure.',1,1,3);
INSERT INTO "sessions" VALUES('ea352de4bbdd4fbaaa3629c6224a2e14','street','short','tonight',1768410000,NULL,1768420800,40.0,NULL,1,'on_off',7.0,7.0,NULL,NULL,3.6,1768411860,9.95391705069124443916e-01,19.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768420800.0, -1], "energy_kwh": [40.0, -1], "participates": [true, -1], "transaction_id": [4, -1], "connector": [1, -1], "delivered_kwh": [3.6, 1768411860]}','draws_less','[[1768410000,1768420800,7.0]]','[[1768410000,1768410000,7.0]]',7.3858,0.0,'19.1 kWh short of the need: there is too little time before departure.',1,1,3);
INSERT INTO "sessions" VALUES('db7f5abe12724738ae77b477234e7834','village','east','tonight',1768410000,NULL,1768438800,33.0,NULL,0,'delay',11.0,11.0,'east',1,5.7,1768411860,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [33.0, -1], "participates": [false, -1], "transaction_id": [5, -1], "connector": [1, -1], "delivered_kwh": [5.7, 1768411860]}','','[[1768410000,1768420800,11.0]]','[[1768410000,1768410000,11.0]]',NULL,NULL,'Charges as early as the limits allow, as the driver asked.',1,1,3);
INSERT INTO "sessions" VALUES('5c482cd6939a489b99add11d94798b78','village','west','tonight',1768410000,NULL,1768435200,60.0,NULL,1,'modulate',11.0,0.0,'west',1,3.8,1768411860,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768435200.0, -1], "energy_kwh": [60.0, -1], "participates": [true, -1], "transaction_id": [6, -1], "connector": [1, -1], "delivered_kwh": [3.8, 1768411860]}','','[[1768410000,1768413600,7.333333],[1768413600,1768417200,3.333333],[1768417200,1768420800,5.333333],[1768420800,1768435200,11.0]]','[[1768410000,1768410000,11.0]]',NULL,NULL,'Charges when the wider grid has room, and is full by departure.',1,1,3);
INSERT INTO "sessions" VALUES('f3230290c39e4ccb911acf568780d533','village','green','tonight',1768410000,NULL,1768431600,22.0,NULL,1,'on_off',11.0,11.0,NULL,1,0.0,0,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768431600.0, -1], "energy_kwh": [22.0, -1], "participates": [true, -1], "transaction_id": [7, -1], "connector": [1, -1]}','','[[1768424400,1768431600,11.0]]','[[1768410000,1768410000,11.0]]',NULL,NULL,'Charges when the wider grid has room, and is full by departure.',0,1,2);
INSERT INTO "sessions" VALUES('0ad3a3c9f09444f7b6c520b0a591d42b','street','late','tonight',1768411860,NULL,1768438800,1.33333333333333357015e+01,0.7,1,'delay',7.0,7.0,'garage',NULL,0.0,0,1.0,0.0,'{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "battery_kwh": [40.0, -1], "soc": [0.7, -1], "delivered_at_soc": [0, 0]}','','[[1768411860,1768418717,7.0]]','[[1768411860,1768411860,7.0]]',4.5341,0.0,'Charges at once, and is full by departure.',1,1,1);
CREATE TABLE shares (
	area_id TEXT NOT NULL, 
	is_own BOOLEAN NOT NULL, 
	fresh_until_s BIGINT NOT NULL, 
	in_force BOOLEAN NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT shares_pk PRIMARY KEY (area_id, is_own), 
	CONSTRAINT shares_area_id_fk FOREIGN KEY(area_id) REFERENCES areas (id)
);
INSERT INTO "shares" VALUES('far',0,1768419040,1,'{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:00Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [400.0, 400.0, 400.0, 403.5, 400.0, 396.5, 300.0, 300.0], "charging_kw": [0.0, 0.0, 0.0, 3.5, 100.0, 96.5, 0.0, 0.0], "limit_kw": [4246.208362, 4240.958362, 4241.833362, 4261.812499, 4251.312499, 4254.812499, 4251.937499, 4263.749999], "delays": [{"cohort": 0, "share": 0.035, "delay_minutes": 179.0}, {"cohort": 0, "share": 0.965, "delay_minutes": 239.0}]}');
INSERT INTO "shares" VALUES('region',1,1768419040,1,'{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:40Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [183.152779, 182.902779, 182.944445, 183.729166, 183.395833, 183.729166, 188.1875, 188.75], "delays": []}');
INSERT INTO "shares" VALUES('street',0,1768419040,1,'{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:20Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [44.0, 50.0, 49.0, 36.0, 40.5, 38.0, 40.5, 38.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [227.152779, 232.902779, 231.944445, 219.729166, 223.895833, 221.729166, 228.6875, 226.75], "delays": []}');
INSERT INTO "shares" VALUES('village',0,1768419040,1,'{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:20Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [110.3333, 110.3333, 110.3333, 101.0, 108.0, 106.0, 93.0, 82.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [293.486079, 293.236079, 293.277745, 284.729166, 291.395833, 289.729166, 281.1875, 270.75], "delays": []}');
CREATE INDEX areas_by_next_plan ON areas (next_plan_s);
CREATE INDEX areas_by_parent ON areas (parent_id);
CREATE INDEX events_by_receipt ON events (received_s);
CREATE INDEX events_by_session ON events (session_id);
CREATE INDEX jobs_by_status ON jobs (status, due_s);
CREATE INDEX chargers_by_area ON chargers (area_id, id);
CREATE INDEX live_sessions_by_area ON sessions (area_id, id) WHERE plugged_in_s IS NOT NULL AND ended_s IS NULL;
CREATE INDEX live_sessions_by_charger ON sessions (charger_id) WHERE plugged_in_s IS NOT NULL AND ended_s IS NULL;
CREATE INDEX past_sessions_by_end ON sessions (ended_s) WHERE plugged_in_s IS NULL OR ended_s IS NOT NULL;
CREATE INDEX sessions_by_plug_in ON sessions (area_id, plugged_in_s);
CREATE UNIQUE INDEX sessions_by_reference ON sessions (charger_id, reference);
COMMIT;
