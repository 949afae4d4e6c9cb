"""Pictures of products. Nothing here knows of Catalyst, and only `render` knows of ParaView."""
