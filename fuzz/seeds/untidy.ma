#include(parts.inc)
[top] components : q@Queue
  g@Generator
in:job out:done job
// Link : job in@q
Link : out@g in@q out@q done@q%itself
[q]
#Macro(wait)
[top]
Link : out@q done@top
[g]
distribution : chi degreesfreedom : 2 or so
period : 0 : 1
