from csep_scores.rules._ensemble import crps_ensemble

__all__ = ["crps_ensemble"]
