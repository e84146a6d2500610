# An xDEVS model on one node sends jobs to a CD++ model on another, and gets the results.
version: 1

nodes:
  desk: { address: "${DESK:-127.0.0.1:7400}" }
  lab: { address: "${LAB:-127.0.0.1:7401}" }

components:
  customer:
    node: desk
    program: [python3, customer.py, &tool "${TOOL:-127.0.0.1:5000}"]
    tcp: { listen: *tool }
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    framing: length
    inputs: { result: { id: 1, type: i32 } }
    outputs: { job: { id: 2, type: i32 } }

  processor:
    node: lab
    model: processor.cdd

couplings:
  - customer.job -> processor.job
  - processor.result -> customer.result
