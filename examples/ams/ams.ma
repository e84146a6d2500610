% The automated manufacturing system: two conveyors, four stations, one controller.

[top]
components : conveyorA conveyorB cu@ECU
in : btn1A btn2A btn3A btn4A btn1B btn2B btn3B btn4B
out : led1 led2 led3 led4
out : stn_disp_A dirn_disp_A bellA stn_disp_B dirn_disp_B bellB

% The panel
Link : btn1A b1A@cu
Link : btn2A b2A@cu
Link : btn3A b3A@cu
Link : btn4A b4A@cu
Link : btn1B b1B@cu
Link : btn2B b2B@cu
Link : btn3B b3B@cu
Link : btn4B b4B@cu
Link : l1@cu led1
Link : l2@cu led2
Link : l3@cu led3
Link : l4@cu led4
Link : station_display_A@cu stn_disp_A
Link : direction_display_A@cu dirn_disp_A
Link : ringBellA@cu bellA
Link : station_display_B@cu stn_disp_B
Link : direction_display_B@cu dirn_disp_B
Link : ringBellB@cu bellB

% Conveyor A
Link : direction_eng_A@cu direction_eng_A@conveyorA
Link : activate_A@cu activate_A@conveyorA
Link : s1A@conveyorA s1A@cu
Link : s2A@conveyorA s2A@cu
Link : s3A@conveyorA s3A@cu
Link : s4A@conveyorA s4A@cu

% Conveyor B
Link : direction_eng_B@cu direction_eng_B@conveyorB
Link : activate_B@cu activate_B@conveyorB
Link : s1B@conveyorB s1B@cu
Link : s2B@conveyorB s2B@cu
Link : s3B@conveyorB s3B@cu
Link : s4B@conveyorB s4B@cu

[cu]
preparation : 00:00:00:200

[conveyorA]
components : engA@Engine scA@SensorBox
in : activate_A direction_eng_A
out : s1A s2A s3A s4A
Link : activate_A startstop@engA
Link : direction_eng_A engdirection@engA
Link : floor@engA floor@scA
Link : sen1@scA s1A
Link : sen2@scA s2A
Link : sen3@scA s3A
Link : sen4@scA s4A

[engA]
preparation : 00:00:01:000

[scA]
source : sensor.cdd

[conveyorB]
components : engB@Engine scB@SensorBox
in : activate_B direction_eng_B
out : s1B s2B s3B s4B
Link : activate_B startstop@engB
Link : direction_eng_B engdirection@engB
Link : floor@engB floor@scB
Link : sen1@scB s1B
Link : sen2@scB s2B
Link : sen3@scB s3B
Link : sen4@scB s4B

[engB]
preparation : 00:00:01:000

[scB]
source : sensor.cdd
