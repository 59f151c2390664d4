CREATE TABLE public.advice (
    area_id text NOT NULL,
    kind text NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.areas (
    id text NOT NULL,
    parent_id text,
    settings text NOT NULL,
    edition text NOT NULL,
    revision bigint NOT NULL,
    planned_revision bigint NOT NULL,
    planned_edition text,
    snapshots bigint NOT NULL,
    published_snapshot bigint NOT NULL,
    next_plan_s bigint NOT NULL,
    queued_job_id text
);
CREATE TABLE public.chargers (
    id text NOT NULL,
    area_id text NOT NULL,
    settings text NOT NULL
);
CREATE TABLE public.events (
    charger_id text NOT NULL,
    id text NOT NULL,
    session_id text NOT NULL,
    received_s bigint NOT NULL,
    body text NOT NULL
);
CREATE TABLE public.jobs (
    id text NOT NULL,
    kind text NOT NULL,
    area_id text,
    status text NOT NULL,
    created_s double precision NOT NULL,
    due_s double precision NOT NULL,
    sent_s double precision,
    attempts integer NOT NULL,
    is_awaited boolean NOT NULL,
    payload text,
    result text,
    error text
);
CREATE TABLE public.keys (
    id text NOT NULL,
    digest text NOT NULL,
    role text NOT NULL,
    area_id text,
    charger_id text,
    created_s bigint NOT NULL,
    revoked_s bigint
);
CREATE TABLE public.networks (
    area_id text NOT NULL,
    digest text NOT NULL,
    document text NOT NULL,
    carried_out text NOT NULL
);
CREATE TABLE public.offers (
    area_id text NOT NULL,
    made_s bigint NOT NULL,
    is_posted boolean NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.plans (
    area_id text NOT NULL,
    brief text NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.promises (
    area_id text NOT NULL,
    circuit text NOT NULL,
    bus integer NOT NULL,
    blocks bytea NOT NULL
);
CREATE TABLE public.series (
    area_id text NOT NULL,
    kind text NOT NULL,
    end_s bigint NOT NULL,
    start_s bigint NOT NULL,
    origin_s bigint NOT NULL,
    step_s bigint NOT NULL,
    numbers bytea NOT NULL
);
CREATE TABLE public.sessions (
    id text NOT NULL,
    area_id text NOT NULL,
    charger_id text NOT NULL,
    reference text NOT NULL,
    plugged_in_s bigint,
    ended_s bigint,
    departs_s bigint,
    need_kwh double precision NOT NULL,
    soc double precision,
    participates boolean NOT NULL,
    control text NOT NULL,
    max_power_kw double precision NOT NULL,
    min_power_kw double precision NOT NULL,
    circuit text,
    bus integer,
    metered_kwh double precision NOT NULL,
    metered_s bigint NOT NULL,
    draw_ratio double precision NOT NULL,
    conceded_kwh double precision NOT NULL,
    facts text NOT NULL,
    flags text NOT NULL,
    periods text NOT NULL,
    early_periods text NOT NULL,
    bill double precision,
    saving double precision,
    reason text NOT NULL,
    provisional boolean NOT NULL,
    version integer NOT NULL,
    revision integer NOT NULL
);
CREATE TABLE public.shares (
    area_id text NOT NULL,
    is_own boolean NOT NULL,
    fresh_until_s bigint NOT NULL,
    in_force boolean NOT NULL,
    document text NOT NULL
);
INSERT INTO public.advice VALUES ('village', 'volt_var', '{"id": "66ae0e6d06f34548908a099cbc6e7062", "kind": "volt_var", "method": "auto", "made_at": "2026-01-14T17:00:00Z", "end": "2026-01-15T17:00:00Z", "carried_out": true, "steps": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}], "before": {"converged": true, "losses_kwh": 105.911, "min_voltage_pu": 0.950477, "max_voltage_pu": 1.0, "max_loading_percent": 63.507}, "after": {"converged": true, "losses_kwh": 102.037, "min_voltage_pu": 0.951947, "max_voltage_pu": 1.0, "max_loading_percent": 62.525}}');
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.areas VALUES ('street', 'region', '{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"cost","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":100.0,"circuits":[{"id":"garage","parent":null,"limit_kw":22.0},{"id":"row","parent":"garage","limit_kw":12.0}],"time_of_use":{"price":0.31,"windows":[{"start":"22:00","end":"06:00","price":0.12,"days":["mon","tue","wed","thu","fri","sat","sun"]}]},"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}', 'd68d105363c64c4283bb01be8d69adb4', 17, 12, 'd68d105363c64c4283bb01be8d69adb4', 3, 3, 1768413600, '19904d18316e4a288b40ebff10113a5c');
INSERT INTO public.areas VALUES ('empty', 'region', '{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}', '18b31a7c4c3346e8a916559e3b2aff68', 0, 0, NULL, 0, 0, 1768413600, '01de438b40054b489cc79b1176c4019e');
INSERT INTO public.areas VALUES ('far', 'region', '{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}', 'c07414ec38774c0a9c0b65260215bd4a', 2, 2, 'c07414ec38774c0a9c0b65260215bd4a', 2, 2, 1768413600, NULL);
INSERT INTO public.areas VALUES ('region', NULL, '{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":null,"reserve_margin":0.1,"transmission_limits":[{"id":"line","areas":["street","village"],"limit_kw":2000.0}],"merit_order":[{"id":null,"capacity_kw":500.0,"cost_per_kwh":0.1},{"id":null,"capacity_kw":5000.0,"cost_per_kwh":0.2}]}', 'a61b54e179de46078d13b05c693d5eeb', 6, 6, 'a61b54e179de46078d13b05c693d5eeb', 4, 4, 1768413600, NULL);
INSERT INTO public.areas VALUES ('village', 'region', '{"timezone":"Europe/Oslo","slot_minutes":60,"horizon_hours":8.0,"hold_minutes":3.0,"objective":"flatten","solver":"auto","solver_options":{},"seed":0,"time_limit_s":600.0,"limit_kw":null,"circuits":[{"id":"east","parent":null,"limit_kw":200.0},{"id":"west","parent":null,"limit_kw":15.0}],"time_of_use":null,"expect_arrivals":true,"defaults":{"departure_time":"07:00","energy_kwh":20.0,"battery_kwh":60.0,"target_soc":1.0,"efficiency":0.9},"expected_fleet":null,"stagger":false,"parent":"region","reserve_margin":0.0,"transmission_limits":[],"merit_order":[]}', 'ab5660eac8044e6086460f2f3804e8cb', 11, 9, 'ab5660eac8044e6086460f2f3804e8cb', 2, 2, 1768413600, '36f58a07e2f849ee898878b9902b123e');
INSERT INTO public.chargers VALUES ('delay', 'street', '{"area":"street","max_power_kw":7.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('on-off', 'street', '{"area":"street","max_power_kw":7.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":"row","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('modulate', 'street', '{"area":"street","max_power_kw":7.0,"control":"modulate","min_power_kw":1.38,"phases":1,"circuit":"row","unit":"W","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('short', 'street', '{"area":"street","max_power_kw":7.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('east', 'village', '{"area":"village","max_power_kw":11.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"east","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO public.chargers VALUES ('west', 'village', '{"area":"village","max_power_kw":11.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"west","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO public.chargers VALUES ('green', 'village', '{"area":"village","max_power_kw":11.0,"control":"on_off","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO public.chargers VALUES ('late', 'street', '{"area":"street","max_power_kw":7.0,"control":"delay","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('spare-area', 'street', '{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":null,"unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('spare-outer-circuit', 'street', '{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"garage","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('spare-inner-circuit', 'street', '{"area":"street","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"row","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":null}');
INSERT INTO public.chargers VALUES ('spare-circuit-at-a-bus', 'village', '{"area":"village","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"west","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO public.chargers VALUES ('spare-network', 'village', '{"area":"village","max_power_kw":150.0,"control":"modulate","min_power_kw":0.0,"phases":null,"circuit":"east","unit":"A","voltage":230.0,"stack_level":0,"max_periods":24,"wake_up_minutes":0.0,"bus":1}');
INSERT INTO public.events VALUES ('delay', 'earlier-plug_in', 'a919bf07612e44e681706e922fe0453d', 1768410000, '{"id": "earlier-plug_in", "type": "plug_in", "session": "earlier", "at": 1768388400.0, "energy_kwh": 9.0}');
INSERT INTO public.events VALUES ('delay', 'earlier-plug_out', 'a919bf07612e44e681706e922fe0453d', 1768410000, '{"id": "earlier-plug_out", "type": "plug_out", "session": "earlier", "at": 1768402800.0, "delivered_kwh": 8.5}');
INSERT INTO public.events VALUES ('east', 'earlier-plug_in', 'b479f2a250a141feb88e87757a3ac8b3', 1768410000, '{"id": "earlier-plug_in", "type": "plug_in", "session": "earlier", "at": 1768388400.0, "energy_kwh": 9.0}');
INSERT INTO public.events VALUES ('east', 'earlier-plug_out', 'b479f2a250a141feb88e87757a3ac8b3', 1768410000, '{"id": "earlier-plug_out", "type": "plug_out", "session": "earlier", "at": 1768402800.0, "delivered_kwh": 8.5}');
INSERT INTO public.events VALUES ('delay', 'tonight-plug_in', '196b6de95fdc4e77a738e80b20856502', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 14.0, "participates": true, "transaction_id": 1, "connector": 1}');
INSERT INTO public.events VALUES ('on-off', 'tonight-plug_in', '4f505fad32e943d1933deca34b33b38f', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768435200.0, "energy_kwh": 21.0, "participates": true, "transaction_id": 2, "connector": 1}');
INSERT INTO public.events VALUES ('modulate', 'tonight-plug_in', '3fc9785708db40d58411d31e6f9cf73a', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 18.0, "participates": true, "transaction_id": 3, "connector": 1}');
INSERT INTO public.events VALUES ('short', 'tonight-plug_in', '606b720d731d4c59926f69a02612e641', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768420800.0, "energy_kwh": 40.0, "participates": true, "transaction_id": 4, "connector": 1}');
INSERT INTO public.events VALUES ('east', 'tonight-plug_in', '1091808ca8ec4a409f3ffc54e553c8f2', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "energy_kwh": 33.0, "participates": false, "transaction_id": 5, "connector": 1}');
INSERT INTO public.events VALUES ('west', 'tonight-plug_in', '65f2b85d4bee41eca4fd5af2dabe1b9e', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768435200.0, "energy_kwh": 60.0, "participates": true, "transaction_id": 6, "connector": 1}');
INSERT INTO public.events VALUES ('green', 'tonight-plug_in', 'fb5e8c70fa914e93a927636923fd7325', 1768410000, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768431600.0, "energy_kwh": 22.0, "participates": true, "transaction_id": 7, "connector": 1}');
INSERT INTO public.events VALUES ('delay', 'tonight-update', '196b6de95fdc4e77a738e80b20856502', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO public.events VALUES ('on-off', 'tonight-update', '4f505fad32e943d1933deca34b33b38f', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO public.events VALUES ('modulate', 'tonight-update', '3fc9785708db40d58411d31e6f9cf73a', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 0.0}');
INSERT INTO public.events VALUES ('short', 'tonight-update', '606b720d731d4c59926f69a02612e641', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 3.6}');
INSERT INTO public.events VALUES ('east', 'tonight-update', '1091808ca8ec4a409f3ffc54e553c8f2', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 5.7}');
INSERT INTO public.events VALUES ('west', 'tonight-update', '65f2b85d4bee41eca4fd5af2dabe1b9e', 1768411860, '{"id": "tonight-update", "type": "update", "session": "tonight", "delivered_kwh": 3.8}');
INSERT INTO public.events VALUES ('late', 'tonight-plug_in', 'f68f0d87f1ca456d858a7d1fc7a6bf89', 1768411860, '{"id": "tonight-plug_in", "type": "plug_in", "session": "tonight", "departs_at": 1768438800.0, "battery_kwh": 40.0, "soc": 0.7}');
INSERT INTO public.jobs VALUES ('bd0e47077dd24982852a673095a10e7b', 'advice', 'village', 'succeeded', 1768410000, 1768410000, NULL, 1, true, NULL, '{"id": "66ae0e6d06f34548908a099cbc6e7062", "kind": "volt_var", "method": "auto", "made_at": "2026-01-14T17:00:00Z", "end": "2026-01-15T17:00:00Z", "carried_out": false, "steps": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}], "before": {"converged": true, "losses_kwh": 105.911, "min_voltage_pu": 0.950477, "max_voltage_pu": 1.0, "max_loading_percent": 63.507}, "after": {"converged": true, "losses_kwh": 102.037, "min_voltage_pu": 0.951947, "max_voltage_pu": 1.0, "max_loading_percent": 62.525}}', NULL);
INSERT INTO public.jobs VALUES ('676fcebc282e428d838205a3019f8e16', 'plan', 'street', 'succeeded', 1768410060, 1768410060, NULL, 1, true, NULL, '{"area":"street","made_at":"2026-01-14T17:01:00Z","status":"shortfall","solver":"auto","solve_seconds":0.0057,"objective":{"name":"share","value":0.0,"bound":0.0,"gap":0.0},"figures":{"peak_kw":50.0,"valley_kw":36.0,"peak_valley_kw":14.0,"load_factor":0.8399,"standard_deviation_kw":4.8712,"energy_kwh":73.8833,"shortfall_kwh":19.0,"cost":13.7392,"margin":7.8325,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":71.0,"valley_kw":24.0,"peak_valley_kw":47.0,"load_factor":0.5915,"standard_deviation_kw":18.6482,"energy_kwh":73.8831,"shortfall_kwh":19.0,"cost":25.6461,"margin":10.6858,"over_limit_kw":2.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[37.0,43.0,42.0,36.0,30.0,26.0,24.0,24.0],"charging_kw":[7.0,7.0,7.0,0.0,10.5,12.0,16.5,14.0],"unmanaged_charging_kw":[28.0,28.0,18.233056,0.116667,0.0,0.0,0.0,0.0],"limit_kw":[100.0,100.0,95.0,95.0,100.0,100.0,100.0,100.0],"tariff":[0.35,0.31,0.4,0.31,0.12,0.12,0.12,0.12]},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[0.0],"sessions":4,"sessions_short":1,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}', NULL);
INSERT INTO public.jobs VALUES ('36f58a07e2f849ee898878b9902b123e', 'plan', 'village', 'queued', 1768411860, 1768411861, NULL, 0, false, NULL, NULL, NULL);
INSERT INTO public.jobs VALUES ('19904d18316e4a288b40ebff10113a5c', 'plan', 'street', 'queued', 1768411860, 1768411860, NULL, 0, true, NULL, NULL, NULL);
INSERT INTO public.jobs VALUES ('01de438b40054b489cc79b1176c4019e', 'plan', 'empty', 'queued', 1768411860, 1768411860, NULL, 0, true, NULL, NULL, NULL);
INSERT INTO public.jobs VALUES ('954cf4825e1d4776902e1ba1bf68222c', 'problem', NULL, 'queued', 1768411860, 1768411860, NULL, 0, true, '{"start":"2027-01-14T21:00:00Z","slot_minutes":60,"slots":4,"objective":"cost","tariff":[0.31,0.12,0.12,0.2],"limit_kw":11,"sessions":[{"id":"van","plugged_in_at":"2027-01-14T21:08:00Z","departs_at":"2027-01-15T01:00:00Z","energy_kwh":12,"max_power_kw":7.4}],"time_limit_s":600}', NULL, NULL);
INSERT INTO public.jobs VALUES ('8cd878137c3a4f3ab7c1976557aedc87', 'problem', NULL, 'queued', 1768411860, 1768411860, NULL, 0, true, '{"start":"2027-01-14T21:00:00Z","slot_minutes":60,"slots":4,"objective":"cost","tariff":[0.31,0.12,0.12,0.2],"limit_kw":11,"sessions":[{"id":"van","plugged_in_at":"2027-01-14T21:08:00Z","departs_at":"2027-01-15T01:00:00Z","energy_kwh":12,"max_power_kw":7.4}],"time_limit_s":600}', NULL, NULL);
INSERT INTO public.keys VALUES ('da78182cae4148d68a0e0ed9e27b4bb7', '80c5faf8d40a7dc441fe5cf28e50642730ad4f84e67fbae63a6dce118b1e3840', 'operator', 'region', NULL, 1768410060, NULL);
INSERT INTO public.keys VALUES ('6f4528ceb23744f886c5f6f66f033a64', '8e7cb14065f5037ba351575352ba78a1b8a569cd1651b0a566a1a6bece4e6b1f', 'viewer', 'street', NULL, 1768410060, NULL);
INSERT INTO public.keys VALUES ('5e6ec408ea4f4feab21e21855837d0d2', 'bde8e9e15784f3ae0f9faea2a886d19676173361905414fc0f8dbbac32392f0c', 'charger', 'street', 'delay', 1768410060, NULL);
INSERT INTO public.keys VALUES ('b1fb54df09cd417c9ed64563948f88f4', '3f9996fabd93e5b928b3e337f1f502478adb6b2a9b58567659c0d69038417dcf', 'operator', 'street', NULL, 1768410060, 1768410060);
INSERT INTO public.keys VALUES ('b5a623e50d88407087f259d3d96172eb', '28746d1f10531a56838f7f78e238c9e2a1e63899acda98cb1a4927f3ec3140ec', 'admin', NULL, NULL, 1797849221, NULL);
INSERT INTO public.networks VALUES ('village', '6966ed28962ab1c777b3be4f0b8142beec1502bd928aa5920a796ceee45089b1', '{"pandapower":{"_class":"pandapowerNet","_object":{"bus":{"_class":"DataFrame","_object":"{\"columns\": [\"vn_kv\"], \"index\": [0, 1], \"data\": [[0.4], [0.4]]}"},"ext_grid":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"vm_pu\"], \"index\": [0], \"data\": [[0, 1]]}"},"line":{"_class":"DataFrame","_object":"{\"columns\": [\"from_bus\", \"to_bus\", \"length_km\", \"r_ohm_per_km\", \"x_ohm_per_km\", \"max_i_ka\"], \"index\": [0], \"data\": [[0, 1, 0.3, 0.21, 0.08, 0.27]]}"},"load":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"p_mw\", \"q_mvar\"], \"index\": [0], \"data\": [[1, 0.04, 0.01]]}"},"shunt":{"_class":"DataFrame","_object":"{\"columns\": [\"bus\", \"q_mvar\", \"step\", \"max_step\"], \"index\": [0], \"data\": [[1, -0.01, 0, 1]]}"}}},"min_voltage_pu":0.94,"max_voltage_pu":1.1,"max_loading_percent":100.0,"taps":null,"tap_steps_per_day":30,"capacitors":null,"capacitor_switchings_per_day":1,"switchable_lines":null,"line_switchings_per_day":4,"converters":[]}', '{"volt_var": [{"start": "2026-01-14T17:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T18:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T19:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T20:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T21:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T22:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-14T23:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T00:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T01:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T02:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T03:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T04:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T05:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T06:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T07:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T08:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T09:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T10:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T11:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T12:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T13:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T14:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T15:00:00Z", "taps": {}, "capacitors": {"0": 1}}, {"start": "2026-01-15T16:00:00Z", "taps": {}, "capacitors": {"0": 1}}]}');
INSERT INTO public.offers VALUES ('far', 1768410000, true, '{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[400.0,400.0,400.0,400.0,300.0,300.0,300.0,300.0],"fixed_charging_kw":null,"peak_kw":null,"limit_kw":null,"cohorts":[{"earliest_start":"2026-01-14T17:00:00Z","latest_end":"2026-01-14T23:00:00Z","energy_kwh":200.0,"max_power_kw":100.0,"can_pause":false}]}');
INSERT INTO public.offers VALUES ('village', 1768410060, false, '{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[110.3333,110.3333,110.3333,101.0,108.0,106.0,93.0,82.0],"fixed_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"peak_kw":[110.3333,110.3333,110.3333,101.0,108.0,106.0,93.0,82.0],"limit_kw":[null,null,null,null,null,null,null,null],"cohorts":[]}');
INSERT INTO public.offers VALUES ('street', 1768410060, false, '{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"fixed_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"peak_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"limit_kw":[63.0,69.0,68.0,55.0,49.0,45.0,43.0,100.0],"cohorts":[]}');
INSERT INTO public.plans VALUES ('region', '{"made_at": "2026-01-14T17:00:40Z", "solver": "auto", "solve_seconds": 0.0105, "gap": 0.0, "is_safe": true, "sessions": 0, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}', '{"area":"region","made_at":"2026-01-14T17:00:40Z","status":"complete","solver":"auto","solve_seconds":0.0105,"objective":{"name":"flatten","value":54.20537,"bound":54.20537,"gap":0.0},"figures":{"peak_kw":560.3333,"valley_kw":420.0,"peak_valley_kw":140.3333,"load_factor":0.9273,"standard_deviation_kw":54.2054,"energy_kwh":200.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":660.3333,"valley_kw":420.0,"peak_valley_kw":240.3333,"load_factor":0.7868,"standard_deviation_kw":92.1456,"energy_kwh":200.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[554.3333,560.3333,559.3333,537.0,448.5,444.0,433.5,420.0],"charging_kw":[0.0,0.0,0.0,3.5,100.0,96.5,0.0,0.0],"unmanaged_charging_kw":[100.0,100.0,1.111111,0.0,0.0,0.0,0.0,0.0],"limit_kw":[4950.0,4950.0,4950.0,4950.0,4950.0,4950.0,4950.0,4950.0],"tariff":null},"base_load_over_limit":[],"network":null,"warnings":["empty has made no offer yet, so its load is not counted."],"convergence":[54.20537],"sessions":0,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[{"area":"far","offered_at":"2026-01-14T17:00:00Z","stale":false,"base_load_kw":[400.0,400.0,400.0,400.0,300.0,300.0,300.0,300.0],"charging_kw":[0.0,0.0,0.0,3.5,100.0,96.5,0.0,0.0]},{"area":"street","offered_at":"2026-01-14T17:00:20Z","stale":false,"base_load_kw":[44.0,50.0,49.0,36.0,40.5,38.0,40.5,38.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0]},{"area":"village","offered_at":"2026-01-14T17:00:20Z","stale":false,"base_load_kw":[110.333,110.333,110.333,101.0,108.0,106.0,93.0,82.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0]}],"production_cost":445.3737,"unmanaged_production_cost":456.1237,"estimated":[]}');
INSERT INTO public.plans VALUES ('far', '{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0004, "gap": 0.0, "is_safe": true, "sessions": 0, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}', '{"area":"far","made_at":"2026-01-14T17:01:00Z","status":"complete","solver":"auto","solve_seconds":0.0004,"objective":{"name":"share","value":43.366759,"bound":43.366759,"gap":0.0},"figures":{"peak_kw":0.0,"valley_kw":0.0,"peak_valley_kw":0.0,"load_factor":null,"standard_deviation_kw":0.0,"energy_kwh":0.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":0.0,"valley_kw":0.0,"peak_valley_kw":0.0,"load_factor":null,"standard_deviation_kw":0.0,"energy_kwh":0.0,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"unmanaged_charging_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"limit_kw":[4246.208362,4240.958362,4241.833362,4261.812499,4251.312499,4254.812499,4251.937499,4263.749999],"tariff":null},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[],"sessions":0,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
INSERT INTO public.plans VALUES ('village', '{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0074, "gap": 0.0, "is_safe": true, "sessions": 3, "sessions_short": 0, "shortfall_kwh": 0.0, "fallbacks": 0}', '{"area":"village","made_at":"2026-01-14T17:01:00Z","status":"complete","solver":"auto","solve_seconds":0.0074,"objective":{"name":"share","value":0.000016,"bound":0.000016,"gap":0.0},"figures":{"peak_kw":110.3333,"valley_kw":82.0,"peak_valley_kw":28.3333,"load_factor":0.93,"standard_deviation_kw":9.6161,"energy_kwh":114.6944,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":37.2026,"min_voltage_pu":0.951947,"max_loading_percent":62.5251},"unmanaged":{"peak_kw":129.0,"valley_kw":82.0,"peak_valley_kw":47.0,"load_factor":0.7954,"standard_deviation_kw":17.4855,"energy_kwh":114.6933,"shortfall_kwh":0.0,"cost":null,"margin":null,"over_limit_kw":0.0,"losses_kwh":38.0983,"min_voltage_pu":0.943674,"max_loading_percent":73.576},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[92.0,96.0,94.0,90.0,86.0,84.0,82.0,82.0],"charging_kw":[18.333333,14.333333,16.333333,11.0,22.0,22.0,11.0,0.0],"unmanaged_charging_kw":[33.0,33.0,22.183333,11.0,11.0,5.06,0.0,0.0],"limit_kw":[293.486079,293.236079,293.277745,284.729166,291.395833,289.729166,281.1875,270.75],"tariff":null},"base_load_over_limit":[],"network":{"losses_kwh":37.2026,"min_voltage_pu":0.951947,"max_loading_percent":62.5251,"converged":true,"open_lines":[[],[],[],[],[],[],[],[]],"slots":{"min_voltage_pu":[0.952108,0.951947,0.952027,0.956264,0.953372,0.954327,0.960045,0.964759],"min_voltage_bus":[1,1,1,1,1,1,1,1],"max_loading_percent":[62.441385,62.525055,62.48259,56.953889,60.957297,59.75039,52.165074,45.858379],"max_loading_branch":["line 0","line 0","line 0","line 0","line 0","line 0","line 0","line 0"],"max_angle_degree":[0.66577,0.64211,0.653941,0.592657,0.679919,0.673478,0.567406,0.46876],"losses_kw":[5.37198,5.386386,5.379072,4.469265,5.119655,4.918932,3.74929,2.897522]},"broken_by_base_load":[]},"warnings":[],"convergence":[0.000016],"sessions":3,"sessions_short":0,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
INSERT INTO public.plans VALUES ('street', '{"made_at": "2026-01-14T17:01:00Z", "solver": "auto", "solve_seconds": 0.0057, "gap": 0.0, "is_safe": true, "sessions": 4, "sessions_short": 1, "shortfall_kwh": 19.0, "fallbacks": 0}', '{"area":"street","made_at":"2026-01-14T17:01:00Z","status":"shortfall","solver":"auto","solve_seconds":0.0057,"objective":{"name":"share","value":0.0,"bound":0.0,"gap":0.0},"figures":{"peak_kw":50.0,"valley_kw":36.0,"peak_valley_kw":14.0,"load_factor":0.8399,"standard_deviation_kw":4.8712,"energy_kwh":73.8833,"shortfall_kwh":19.0,"cost":13.7392,"margin":7.8325,"over_limit_kw":0.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"unmanaged":{"peak_kw":71.0,"valley_kw":24.0,"peak_valley_kw":47.0,"load_factor":0.5915,"standard_deviation_kw":18.6482,"energy_kwh":73.8831,"shortfall_kwh":19.0,"cost":25.6461,"margin":10.6858,"over_limit_kw":2.0,"losses_kwh":null,"min_voltage_pu":null,"max_loading_percent":null},"load":{"start":"2026-01-14T17:00:00Z","step_minutes":60,"base_load_kw":[37.0,43.0,42.0,36.0,30.0,26.0,24.0,24.0],"charging_kw":[7.0,7.0,7.0,0.0,10.5,12.0,16.5,14.0],"unmanaged_charging_kw":[28.0,28.0,18.233056,0.116667,0.0,0.0,0.0,0.0],"limit_kw":[100.0,100.0,95.0,95.0,100.0,100.0,100.0,100.0],"tariff":[0.35,0.31,0.4,0.31,0.12,0.12,0.12,0.12]},"base_load_over_limit":[],"network":null,"warnings":[],"convergence":[0.0],"sessions":4,"sessions_short":1,"schedules_changed":0,"expected_charging_kw":null,"children":[],"production_cost":null,"unmanaged_production_cost":null,"estimated":[]}');
INSERT INTO public.promises VALUES ('region', '', -1, '\x');
INSERT INTO public.promises VALUES ('far', '', -1, '\x');
INSERT INTO public.promises VALUES ('village', '', 1, '\x000000f4005ada4100000078045ada4100000078045ada41000000fc075ada4100000000000026400000000000002640');
INSERT INTO public.promises VALUES ('street', '', -1, '\x000000b5f459da4100000068f659da41000000ecf959da4100004067fb59da41000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada4100000068f659da41000000ecf959da4100004067fb59da4100000070fd59da4100000078045ada41000000fc075ada41000000800b5ada41000000040f5ada410000000000002c400000000000002c400000000000002c400000000000001c400000000000002540000000000000284000000000008030400000000000002c40');
INSERT INTO public.promises VALUES ('street', 'garage', -1, '\x000000b5f459da4100000068f659da41000000ecf959da41000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada4100000068f659da41000000ecf959da4100004067fb59da4100000078045ada41000000fc075ada41000000800b5ada41000000040f5ada410000000000001c400000000000001c400000000000001c400000000000002540000000000000284000000000008030400000000000002c40');
INSERT INTO public.promises VALUES ('street', 'row', -1, '\x000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada4100000078045ada41000000fc075ada41000000800b5ada41000000040f5ada410000000000002540000000000000284000000000000023400000000000001c40');
INSERT INTO public.promises VALUES ('village', 'east', 1, '\x000000b5f459da4100000068f659da41000000ecf959da4100000068f659da41000000ecf959da4100000070fd59da41000000000000264000000000000026400000000000002640');
INSERT INTO public.promises VALUES ('village', 'east', -1, '\x000000b5f459da4100000068f659da41000000ecf959da4100000068f659da41000000ecf959da4100000070fd59da41000000000000264000000000000026400000000000002640');
INSERT INTO public.promises VALUES ('village', '', -1, '\x000000b5f459da4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada4175adbd4f55553240ea5a7b9faaaa2c4075adbd4f555530400000000000002640000000000000364000000000000036400000000000002640');
INSERT INTO public.promises VALUES ('village', 'west', 1, '\x000000b5f459da4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada41d4b5f63e55551d40a86bed7daaaa0a40d4b5f63e555515400000000000002640000000000000264000000000000026400000000000002640');
INSERT INTO public.promises VALUES ('village', 'west', -1, '\x000000b5f459da4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada4100000068f659da41000000ecf959da4100000070fd59da41000000f4005ada4100000078045ada41000000fc075ada41000000800b5ada41d4b5f63e55551d40a86bed7daaaa0a40d4b5f63e555515400000000000002640000000000000264000000000000026400000000000002640');
INSERT INTO public.series VALUES ('street', 'base_load_kw', 1768438800, 1768410000, 1768410000, 3600, '\x00000000000044400000000000004640000000000000454000000000000042400000000000003e400000000000003a4000000000000038400000000000003840');
INSERT INTO public.series VALUES ('street', 'limit_kw', 1768438800, 1768410000, 1768410000, 3600, '\x000000000000594000000000000059400000000000c057400000000000c057400000000000005940000000000000594000000000000059400000000000005940');
INSERT INTO public.series VALUES ('street', 'generation_kw', 1768438800, 1768410000, 1768410000, 3600, '\x0000000000000840000000000000f03f000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
INSERT INTO public.series VALUES ('street', 'tariff', 1768413600, 1768410000, 1768410000, 3600, '\x666666666666d63f');
INSERT INTO public.series VALUES ('street', 'tariff', 1768420800, 1768417200, 1768417200, 3600, '\x9a9999999999d93f');
INSERT INTO public.series VALUES ('street', 'wholesale_price', 1768438800, 1768410000, 1768410000, 3600, '\x9a9999999999c93f295c8fc2f528cc3f0ad7a3703d0ac73f9a9999999999b93fec51b81e85ebb13f9a9999999999a93f7b14ae47e17a84bf7b14ae47e17aa43f');
INSERT INTO public.series VALUES ('village', 'base_load_kw at 1', 1768438800, 1768410000, 1768410000, 3600, '\x00000000000057400000000000005840000000000080574000000000008056400000000000805540000000000000554000000000008054400000000000805440');
INSERT INTO public.sessions VALUES ('a919bf07612e44e681706e922fe0453d', 'street', 'delay', 'earlier', 1768388400, 1768402800, 1768456800, 9, NULL, true, 'delay', 7, 7, 'garage', NULL, 8.5, 1768402800, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "energy_kwh": [9.0, -1], "delivered_kwh": [8.5, 1768402800.0]}', 'default_departure', '[]', '[[1768410000,1768410000,7.0]]', 0, 0, 'The session has ended.', false, 2, 2);
INSERT INTO public.sessions VALUES ('b479f2a250a141feb88e87757a3ac8b3', 'village', 'east', 'earlier', 1768388400, 1768402800, 1768456800, 9, NULL, true, 'delay', 11, 11, 'east', 1, 8.5, 1768402800, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "energy_kwh": [9.0, -1], "delivered_kwh": [8.5, 1768402800.0]}', 'default_departure', '[]', '[[1768410000,1768410000,11.0]]', NULL, NULL, 'The session has ended.', false, 2, 2);
INSERT INTO public.sessions VALUES ('3fc9785708db40d58411d31e6f9cf73a', 'street', 'modulate', 'tonight', 1768410000, NULL, 1768438800, 18, NULL, true, 'modulate', 7, 1.38, 'row', NULL, 0, 1768411860, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [18.0, -1], "participates": [true, -1], "transaction_id": [3, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}', '', '[[1768424400,1768428000,3.5],[1768428000,1768431600,5.0],[1768431600,1768435200,2.5],[1768435200,1768438800,7.0]]', '[[1768410000,1768410000,7.0]]', 2.16, 4.06, 'Charges when the wider grid has room, and is full by departure.', true, 1, 3);
INSERT INTO public.sessions VALUES ('606b720d731d4c59926f69a02612e641', 'street', 'short', 'tonight', 1768410000, NULL, 1768420800, 40, NULL, true, 'on_off', 7, 7, NULL, NULL, 3.6, 1768411860, 0.9953917050691244, 19, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768420800.0, -1], "energy_kwh": [40.0, -1], "participates": [true, -1], "transaction_id": [4, -1], "connector": [1, -1], "delivered_kwh": [3.6, 1768411860]}', 'draws_less', '[[1768410000,1768420800,7.0]]', '[[1768410000,1768410000,7.0]]', 7.3858, 0, '19.1 kWh short of the need: there is too little time before departure.', true, 1, 3);
INSERT INTO public.sessions VALUES ('fb5e8c70fa914e93a927636923fd7325', 'village', 'green', 'tonight', 1768410000, NULL, 1768431600, 22, NULL, true, 'on_off', 11, 11, NULL, 1, 0, 0, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768431600.0, -1], "energy_kwh": [22.0, -1], "participates": [true, -1], "transaction_id": [7, -1], "connector": [1, -1]}', '', '[[1768424400,1768431600,11.0]]', '[[1768410000,1768410000,11.0]]', NULL, NULL, 'Charges when the wider grid has room, and is full by departure.', false, 1, 2);
INSERT INTO public.sessions VALUES ('196b6de95fdc4e77a738e80b20856502', 'street', 'delay', 'tonight', 1768410000, NULL, 1768438800, 14, NULL, true, 'delay', 7, 7, 'garage', NULL, 0, 1768411860, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [14.0, -1], "participates": [true, -1], "transaction_id": [1, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}', '', '[[1768431600,1768438800,7.0]]', '[[1768410000,1768410000,7.0]]', 1.68, 2.94, 'Charges when the wider grid has room, and is full by departure.', true, 1, 3);
INSERT INTO public.sessions VALUES ('4f505fad32e943d1933deca34b33b38f', 'street', 'on-off', 'tonight', 1768410000, NULL, 1768435200, 21, NULL, true, 'on_off', 7, 7, 'row', NULL, 0, 1768411860, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768435200.0, -1], "energy_kwh": [21.0, -1], "participates": [true, -1], "transaction_id": [2, -1], "connector": [1, -1], "delivered_kwh": [0.0, 1768411860]}', '', '[[1768424400,1768435200,7.0]]', '[[1768410000,1768410000,7.0]]', 2.52, 4.9, 'Charges when the wider grid has room, and is full by departure.', true, 1, 3);
INSERT INTO public.sessions VALUES ('1091808ca8ec4a409f3ffc54e553c8f2', 'village', 'east', 'tonight', 1768410000, NULL, 1768438800, 33, NULL, false, 'delay', 11, 11, 'east', 1, 5.7, 1768411860, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "energy_kwh": [33.0, -1], "participates": [false, -1], "transaction_id": [5, -1], "connector": [1, -1], "delivered_kwh": [5.7, 1768411860]}', '', '[[1768410000,1768420800,11.0]]', '[[1768410000,1768410000,11.0]]', NULL, NULL, 'Charges as early as the limits allow, as the driver asked.', true, 1, 3);
INSERT INTO public.sessions VALUES ('65f2b85d4bee41eca4fd5af2dabe1b9e', 'village', 'west', 'tonight', 1768410000, NULL, 1768435200, 60, NULL, true, 'modulate', 11, 0, 'west', 1, 3.8, 1768411860, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768435200.0, -1], "energy_kwh": [60.0, -1], "participates": [true, -1], "transaction_id": [6, -1], "connector": [1, -1], "delivered_kwh": [3.8, 1768411860]}', '', '[[1768410000,1768413600,7.333333],[1768413600,1768417200,3.333333],[1768417200,1768420800,5.333333],[1768420800,1768435200,11.0]]', '[[1768410000,1768410000,11.0]]', NULL, NULL, 'Charges when the wider grid has room, and is full by departure.', true, 1, 3);
INSERT INTO public.sessions VALUES ('f68f0d87f1ca456d858a7d1fc7a6bf89', 'street', 'late', 'tonight', 1768411860, NULL, 1768438800, 13.333333333333336, 0.7, true, 'delay', 7, 7, 'garage', NULL, 0, 0, 1, 0, '{"wake_up_s": [0, 0], "default_departure": [1768456800, 0], "departs_at": [1768438800.0, -1], "battery_kwh": [40.0, -1], "soc": [0.7, -1], "delivered_at_soc": [0, 0]}', '', '[[1768411860,1768418717,7.0]]', '[[1768411860,1768411860,7.0]]', 4.5341, 0, 'Charges at once, and is full by departure.', true, 1, 1);
INSERT INTO public.shares VALUES ('far', false, 1768419040, true, '{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:00Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [400.0, 400.0, 400.0, 403.5, 400.0, 396.5, 300.0, 300.0], "charging_kw": [0.0, 0.0, 0.0, 3.5, 100.0, 96.5, 0.0, 0.0], "limit_kw": [4246.208362, 4240.958362, 4241.833362, 4261.812499, 4251.312499, 4254.812499, 4251.937499, 4263.749999], "delays": [{"cohort": 0, "share": 0.035, "delay_minutes": 179.0}, {"cohort": 0, "share": 0.965, "delay_minutes": 239.0}]}');
INSERT INTO public.shares VALUES ('street', false, 1768419040, true, '{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:20Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [44.0, 50.0, 49.0, 36.0, 40.5, 38.0, 40.5, 38.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [227.152779, 232.902779, 231.944445, 219.729166, 223.895833, 221.729166, 228.6875, 226.75], "delays": []}');
INSERT INTO public.shares VALUES ('village', false, 1768419040, true, '{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:20Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [110.3333, 110.3333, 110.3333, 101.0, 108.0, 106.0, 93.0, 82.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [293.486079, 293.236079, 293.277745, 284.729166, 291.395833, 289.729166, 281.1875, 270.75], "delays": []}');
INSERT INTO public.shares VALUES ('region', true, 1768419040, true, '{"made_at": "2026-01-14T17:00:40Z", "fresh_until": "2026-01-14T19:30:40Z", "offered_at": "2026-01-14T17:00:40Z", "start": "2026-01-14T17:00:00Z", "step_minutes": 60, "load_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "charging_kw": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "limit_kw": [183.152779, 182.902779, 182.944445, 183.729166, 183.395833, 183.729166, 188.1875, 188.75], "delays": []}');
ALTER TABLE ONLY public.advice
    ADD CONSTRAINT advice_pk PRIMARY KEY (area_id, kind);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.areas
    ADD CONSTRAINT areas_pk PRIMARY KEY (id);
ALTER TABLE ONLY public.chargers
    ADD CONSTRAINT chargers_pk PRIMARY KEY (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pk PRIMARY KEY (charger_id, id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pk PRIMARY KEY (id);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT keys_digest_uq UNIQUE (digest);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT keys_pk PRIMARY KEY (id);
ALTER TABLE ONLY public.networks
    ADD CONSTRAINT networks_pk PRIMARY KEY (area_id);
ALTER TABLE ONLY public.offers
    ADD CONSTRAINT offers_pk PRIMARY KEY (area_id);
ALTER TABLE ONLY public.plans
    ADD CONSTRAINT plans_pk PRIMARY KEY (area_id);
ALTER TABLE ONLY public.promises
    ADD CONSTRAINT promises_pk PRIMARY KEY (area_id, circuit, bus);
ALTER TABLE ONLY public.series
    ADD CONSTRAINT series_pk PRIMARY KEY (area_id, kind, end_s);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pk PRIMARY KEY (id);
ALTER TABLE ONLY public.shares
    ADD CONSTRAINT shares_pk PRIMARY KEY (area_id, is_own);
CREATE INDEX areas_by_next_plan ON public.areas USING btree (next_plan_s);
CREATE INDEX areas_by_parent ON public.areas USING btree (parent_id);
CREATE INDEX chargers_by_area ON public.chargers USING btree (area_id, id);
CREATE INDEX events_by_receipt ON public.events USING btree (received_s);
CREATE INDEX events_by_session ON public.events USING btree (session_id);
CREATE INDEX jobs_by_status ON public.jobs USING btree (status, due_s);
CREATE INDEX live_sessions_by_area ON public.sessions USING btree (area_id, id) WHERE ((plugged_in_s IS NOT NULL) AND (ended_s IS NULL));
CREATE INDEX live_sessions_by_charger ON public.sessions USING btree (charger_id) WHERE ((plugged_in_s IS NOT NULL) AND (ended_s IS NULL));
CREATE INDEX past_sessions_by_end ON public.sessions USING btree (ended_s) WHERE ((plugged_in_s IS NULL) OR (ended_s IS NOT NULL));
CREATE INDEX sessions_by_plug_in ON public.sessions USING btree (area_id, plugged_in_s);
CREATE UNIQUE INDEX sessions_by_reference ON public.sessions USING btree (charger_id, reference);
ALTER TABLE ONLY public.advice
    ADD CONSTRAINT advice_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.areas
    ADD CONSTRAINT areas_parent_id_fk FOREIGN KEY (parent_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.chargers
    ADD CONSTRAINT chargers_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT keys_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT keys_charger_id_fk FOREIGN KEY (charger_id) REFERENCES public.chargers(id);
ALTER TABLE ONLY public.networks
    ADD CONSTRAINT networks_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.offers
    ADD CONSTRAINT offers_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.plans
    ADD CONSTRAINT plans_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.promises
    ADD CONSTRAINT promises_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.series
    ADD CONSTRAINT series_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_charger_id_fk FOREIGN KEY (charger_id) REFERENCES public.chargers(id);
ALTER TABLE ONLY public.shares
    ADD CONSTRAINT shares_area_id_fk FOREIGN KEY (area_id) REFERENCES public.areas(id);
