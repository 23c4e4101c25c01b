# The example year with breakdowns, and a price on each stop of the kiln. Plans keep buffer stock where that pays.
# See each silo's buffer: sunkiln kiln_risk.yaml --set time.days=14 --set plant.machines.kiln.stops=[]
extends: year.yaml
name: Year with breakdowns

plant:
  machines:
    kiln:
      start_cost: 200000        # an ESTIMATE without a source, for the fuel, wear and lost output of a stop

uncertainty: {breakdowns: true}
