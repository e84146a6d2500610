[top]
components : controller@ObstacleController
in : distance
out : command
link : distance InIR@controller
link : OutMotor@controller command
