% The controller of ams.ma alone.

[top]
components : cu@ECU
in : btn1A btn2A btn3A btn4A btn1B btn2B btn3B btn4B
in : s1A s2A s3A s4A s1B s2B s3B s4B
out : led1 led2 led3 led4
out : stn_disp_A dirn_disp_A bellA stn_disp_B dirn_disp_B bellB
out : activate_A direction_eng_A activate_B direction_eng_B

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
Link : direction_eng_A@cu direction_eng_A
Link : activate_A@cu activate_A
Link : s1A s1A@cu
Link : s2A s2A@cu
Link : s3A s3A@cu
Link : s4A s4A@cu

% Conveyor B
Link : direction_eng_B@cu direction_eng_B
Link : activate_B@cu activate_B
Link : s1B s1B@cu
Link : s2B s2B@cu
Link : s3B s3B@cu
Link : s4B s4B@cu

[cu]
preparation : 00:00:00:200
