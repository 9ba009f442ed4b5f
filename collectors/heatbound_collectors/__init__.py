"""Outside bytes in, readings out. Internal to Heatbound: no name here is a public interface."""
