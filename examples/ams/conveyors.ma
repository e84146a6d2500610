% The conveyors of ams.ma alone. An engine must get its direction before it is activated.

[top]
components : conveyorA conveyorB
in : activate_A direction_eng_A activate_B direction_eng_B
out : s1A s2A s3A s4A s1B s2B s3B s4B

% Conveyor A
Link : direction_eng_A direction_eng_A@conveyorA
Link : activate_A activate_A@conveyorA
Link : s1A@conveyorA s1A
Link : s2A@conveyorA s2A
Link : s3A@conveyorA s3A
Link : s4A@conveyorA s4A

% Conveyor B
Link : direction_eng_B direction_eng_B@conveyorB
Link : activate_B activate_B@conveyorB
Link : s1B@conveyorB s1B
Link : s2B@conveyorB s2B
Link : s3B@conveyorB s3B
Link : s4B@conveyorB s4B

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
