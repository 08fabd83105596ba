"""The words and abbreviations of technical logs.

Commas part the ideas. The spellings of one idea stand together, its name first, and an underscore joins the words of
a phrase. Endings such as -s, -ed and -ing need not be listed.
"""

# Things that are particular enough to name a trouble, by the ATA chapter that they belong to.
SUBJECTS = {
    "21": """pack pck air_conditioning air_cond aircon air_con acm air_cycle_machine ecs, outflow ofv out_flow,
        pressurisation pressurization pressurise pressurize cabin_pressure cabin_press cab_press cab_pr cabin_alt
        cabin_altitude cabin_rate pressure_bump cpc cpcs, recirculation recirc, trim_air, ram_air ram, ventilation vent
        extract blower, exchanger, gasper, avionics avncs equipment_cooling equip_cooling, smell odour odor fume
        stink""",
    "22": """autopilot auto_pilot ap a_p autoflight auto_flight afcs, mach, yaw_damper yaw yd y_d, autoland,
        autothrottle auto_throttle autothrust auto_thrust athr a_thr a_t, flight_director fd f_d flt_director flt_dir,
        mcp fcu mode_control_panel""",
    "23": """vhf, hf, acars datalink atsu, satcom, pa passenger_address public_address pax_address announcement,
        interphone intercom handset, microphone mic mike, headset headphone, acp asp audio_selector audio_panel
        audio_control_panel, cvr voice_recorder, speaker loudspeaker, selcal sel_cal, static_wick static_discharger""",
    "24": """generator gen genr idg csd gcu integrated_drive_generator, battery batt bat, charger, bus busbar, tru tr
        transformer_rectifier, inverter, external_power ext_power ext_pwr ground_power gpu""",
    "25": """recline seatback seat_back backrest, tray tray_table table, armrest arm_rest, belt seatbelt seat_belt
        harness, oven, coffee coffee_maker coffeemaker brewer coffee_machine, boiler water_heater water_boiler, chiller
        fridge, carpet floor_covering, curtain, bin ohb locker overhead_bin overhead_locker stowage, slide, jumpseat
        jump_seat, life_vest lifejacket life_jacket, cushion, mirror, headrest, trolley cart, shade blind, elt,
        megaphone, visor sunvisor""",
    "26": """fire_loop loop fire_detection fire_det fire_detector, smoke_detector smoke_det smoke_detection,
        extinguisher squib""",
    "27": """aileron ail, rudder rud, elevator elev elac, flap, slat, spoiler splr speedbrake speed_brake spd_brk,
        stabiliser stabilizer stab ths, trim, flaperon, stall shaker stick_shaker, sidestick yoke control_column""",
    "28": """boost boost_pump, crossfeed xfeed x_feed cross_feed, refuel, fqi fqis fuel_quantity fuel_qty fuel_gauge
        fuel_gage, imbalance imbal unbalance""",
    "29": """edp engine_driven_pump engine_driven_hyd_pump engine_driven_hydraulic_pump, emdp acmp, ptu
        power_transfer_unit, reservoir rsvr, accumulator accu, rat""",
    "30": """antiice anti_ice anti_icing a_ice a_i tai nai wai deice de_ice, wiper, pitot, ice_detector ice_det
        ice_detection""",
    "31": """pfd primary_flight_display eadi, nd navigation_display nav_display ehsi, clock chrono, printer, fdr dfdr
        flight_recorder flight_data_recorder, hud, efb ipad""",
    "32": """brake brk, antiskid anti_skid a_skid askid aacu, autobrake auto_brake auto_brk, tyre tire tread, wheel whl
        nosewheel, steering steer nws tiller nose_wheel_steering nosewheel_steering nw_strg strg, shimmy, strut oleo
        shock_absorber, parking park_brake parking_brake park_brk, uplock, downlock, lgciu pseu""",
    "33": """landing_light landing_lt ldg_light ldg_lt ldg_lamp landing_lamp land_lt, taxi_light taxi_lt taxi_lamp,
        strobe, beacon bcn anti_collision anticollision, logo, dome, turnoff turn_off, flood floodlight,
        navigation_light nav_light nav_lt nav_lamp navigation_lamp position_light position_lt pos_lt, reading_light
        reading_lt reading_lamp read_lt, exit emergency_light emergency_lighting emer_lt emer_light""",
    "34": """radar wxr wx_radar weather_radar wx_rdr rdr, tcas acas, transponder xpdr xpndr atc_fault atc_fail mode_c,
        gps gnss, vor, dme, ils loc g_s localiser localizer glideslope glide_slope, adf, irs ir adiru iru adirs
        inertial, adr adc air_data, radalt rad_alt radio_altimeter radio_alt radio_altitude lrra ra, altimeter stby_alt
        standby_alt, airspeed air_speed ias asi, gpws egpws taws terrain, fms fmc fmgc flight_management, mcdu cdu,
        compass, heading hdg, aoa alpha angle_of_attack, isis isfd standby_horizon, windshear""",
    "35": "oxygen oxy o2, mask",
    "36": "bleed bld pneumatic pneu prsov prv, precooler pre_cooler, crossbleed xbleed x_bleed isolation, duct",
    "38": "flush flushing, waste, potable, faucet tap, sink basin washbasin, drain",
    "44": "ife entertainment video, wifi wi_fi, usb outlet socket",
    "49": "apu auxiliary_power_unit aux_power_unit aux_power aux_pwr",
    "53": "radome, fairing, skin",
    "56": "window wdw windshield windscreen wshld w_s",
    "71": "cowl cowling nacelle, blade",
    "73": "fadec eec ecu, fuel_flow ff, hmu",
    "74": "ignition ign igniter ignitor exciter",
    "76": "throttle thrust_lever thr_lever thr_lvr power_lever",
    "77": "egt exhaust_gas_temperature exhaust_gas_temp exhaust_temp itt, n1, n2, epr",
    "78": "reverser rev thrust_reverser t_r reverse reverse_thrust",
    "79": "oil, chip",
    "80": "starter start",
}
# Systems and places, in each of which many different things go wrong.
SYSTEMS = """engine eng engn, hydraulic hyd hydr skydrol, fuel, gear lg l_g mlg nlg landing_gear ldg_gear
    undercarriage, lavatory lav toilet wc washroom restroom, galley, cargo baggage hold, seat, wing, electrical elec
    electric, water, radio com comm, door dr, tank tk, fire, cabin cab, cockpit flight_deck flightdeck ckpt flt_deck,
    fuselage"""
# What many systems have one of.
PARTS = """valve vlv sov fcv, pump pmp, light lt lgt lite lit lamp bulb lighting, switch sw button pushbutton knob,
    sensor snsr probe transducer xmtr transmitter, detector det detection, actuator actr, fan, filter fltr, seal, latch
    lock catch, handle lever, panel pnl, display screen du monitor, heater htr heat heating, ice icing frost, motor,
    line hose pipe, controller ctlr ctrl ctl control computer, antenna, bottle cylinder, cover, regulator, breaker cb
    c_b, pin, pressure press pres pr px psi, temperature temp tmp, quantity qty level lvl, flow airflow, power pwr
    voltage volt, gauge gage, speed spd, altitude alt, standby stby, audio"""
SYMPTOMS = """leak lkg leakage seep seepage weep drip, noise noisy loud rumble squeal whistle hiss grind hum rattle,
    vibration vib vibe vibrate shake judder, smoke, overheat ovht overtemp hot warm, cold cool chilly freezing, worn
    wear bald, crack, damage dmg dent torn fray tear chafe broken broke cut, corrosion corroded, loose, missing, dirty
    stain, stuck stick jam stiff friction frozen freeze bind seized, block clog, flicker blink flash, blank dark black
    dim unlit, slow sluggish, fluctuate erratic unreliable surge spike jump fluctuation oscillate unstable hunt,
    disconnect disc dropped_out kick_off disengage dropout offline off_line, disagree unsafe miscompare mismatch split,
    static garbled scratchy unreadable weak, drift, trip, low lo drop, high hi, shutdown shut_down, retract retraction,
    extend extension deploy"""
# What a subject also is, though a report that names it need not say so.
IMPLIES = {
    "smoke_detector": ("smoke",),
    "fire_loop": ("fire",),
    "edp": ("hydraulic", "pump"),
    "emdp": ("hydraulic", "pump"),
    "boost": ("fuel", "pump"),
    "fqi": ("fuel", "quantity"),
    "shimmy": ("vibration", "gear"),
    "pressurisation": ("pressure",),
    "tyre": ("wheel",),
    "mask": ("oxygen",),
    "refuel": ("fuel",),
    "crossfeed": ("fuel",),
    "boiler": ("water",),
    "flush": ("lavatory",),
    "recline": ("seat",),
}
# What tells one of several alike from the others. On a twin, left is No. 1 and the captain's.
PLACES = {
    "side": {
        "1": "left lh l l_h lft lhs port captain capt cpt ca lmg",
        "2": "right rh r r_h rt rgt rhs starboard stbd first_officer fo f_o copilot co_pilot rmg",
        "centre": "centre center ctr cntr",
    },
    "end": {"forward": "forward fwd front", "aft": "aft rear", "mid": "mid"},
    "span": {"inboard": "inboard inbd ib i_b inner", "outboard": "outboard outbd otbd ob o_b outer"},
    "height": {"upper": "upper upr", "lower": "lower lwr belly"},
    "leg": {"nose": "nose nlg nosewheel", "main": "main mlg"},
    "circuit": {
        "green": "green_hyd green_hydraulic green_system green_sys hyd_g hyd_green",
        "yellow": "yellow hyd_y",
        "blue": "blue_hyd blue_hydraulic blue_system blue_sys hyd_blue",
        "a": "system_a sys_a hyd_a a_system a_sys",
        "b": "system_b sys_b hyd_b b_system b_sys b_hyd",
    },
}
# A number before one of these is an amount, and after one of the next a setting. Neither is a position.
UNITS = (
    "time x min minute sec second hr hour day flight leg sector green red qt quart deg degree kt inch mm attempt unit"
)
SETTINGS = "flap cat for of after last x"
# From the first of these, a text tells what was done and no longer what was wrong.
ACTIONS = "replaced removed performed accomplished corrective rectified r_r changed swapped installed iaw deferred"
# These say that something is wrong, or when, or who says so, but not what.
NOISE = """inop inoperative inoperable us u_s unserviceable unservicable unsvc fail failure fault faulty flt defect
    defective malfunction problem issue trouble snag bad dead work operate operation operational function serviceable
    abnormal message msg warning warn caution alert advisory flag ecam eicas cas master status code illuminate illum
    annunciate annunciation annunciator indicate indication indicator ind show shown read appear trigger report rpt
    pirep marep crew pilot attendant purser passenger pax mx maintenance engineer note notice observe found find seen
    saw felt heard advise state say said complain suspect request require reqd need check chk inspect inspection insp
    test bite reset recycle cycle clear help fix ok okay good normal normally nil ref reference log page item see
    previous prev prior earlier same again still repeat recur recurring recurrent reoccur persist continue remain
    return time once twice several multiple intermittent intermittently intmt intermit occasional occasionally
    momentary momentarily briefly constant constantly continuous frequent sometimes keep kept attempt try tried takeoff
    take_off t_o climb clb cruise crz descent approach app appr landing ldg land taxi rollout roll_out pushback
    push_back departure dep arrival arr arrive gate stand ramp ground gnd flight inflight airborne preflight pre_flight
    postflight post walkaround walk_around walk transit turnaround daily overnight night morning today yesterday sector
    leg route enroute top final short boarding fl ft feet kt knot min minute sec second hr hour day approx aircraft
    acft ac a_c ship airplane plane system sys syst unit assy assembly side position pos number no nr num area
    emergency declare due divert air mel amm fim qrh per via wo a an the and or but of on off in out at to from for
    with without by as is are was were be been being has have had do does did done not will would wont can cant cannot
    could unable it its this that these there then than when while whilst during dur after before until upon into up
    down over under above below near about around all any both some very too only also slight slightly excessive
    excessively heavy severe strong poor properly correctly fully completely came go goes went gone get got give gave
    make made take took use select selection set put stay become became seem occur happen follow following first next
    last new other one two three four x w we i they he she our please pls limit beyond within outside lost loss respond
    response available avail receive develop move spurious nuisance invalid lose losing hard difficult open close blown
    false alarm auto automatic manual effect force fluid uncontrollable itself whole"""
