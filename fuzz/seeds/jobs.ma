[top]
components : g@Generator q@Queue c@CPU t@Transducer
in : stop
out : done load
link : stop stop@q
link : out@g in@q
link : out@g arrived@t
link : out@q in@c
link : out@c done@q
link : out@c solved@t
link : out@c done
link : cpuusage@t load
[g]
distribution : normal
mean : 3
deviation : 1
[t]
frequence : 5s
