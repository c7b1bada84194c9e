"""Where live frames come from: Micro-Manager, a folder or the simulator."""
