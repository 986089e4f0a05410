"""The paper's decision process: state, costs, the daily LP, policies and the trainer."""
