% Stands in for the Simulink model of gateway.yaml, with the same bytes. Ctrl-C ends it.
% It needs MATLAB's Instrument Control Toolbox, or Octave's instrument-control package.

gatewayPort = 5000;
ownPort = 5001;

if exist('OCTAVE_VERSION', 'builtin')
    pkg('load', 'instrument-control');
end
clear link   % frees the port of an earlier run
link = udpport('LocalHost', '127.0.0.1', 'LocalPort', ownPort);

step = 0;
while true
    % UDP Receive
    while link.NumBytesAvailable < 88
        pause(0.005);
    end
    bytes = uint8(read(link, 88, 'uint8'));

    % Byte Unpack
    distance = typecast(bytes(1:64), 'double');
    pose = typecast(bytes(65:88), 'double');

    % Your blocks: turn left while one of the four front sensors sees something.
    if min(distance([1 2 7 8])) < 0.04
        wheels = [-300 300];
        leds = 64;
    else
        wheels = [500 500];
        leds = 1;
    end
    step = step + 1;
    if mod(step, 20) == 0
        fprintf('x %.2f m, y %.2f m, heading %.2f\n', pose);
    end

    % Byte Pack: with an alignment of 4, three empty bytes follow the uint8.
    bytes = [uint8([leds 0 0 0]), typecast(wheels, 'uint8')];

    % UDP Send
    write(link, bytes, 'uint8', '127.0.0.1', gatewayPort);
end
