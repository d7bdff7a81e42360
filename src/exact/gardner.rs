//! The soil that makes Richards' equation linear.

/// Gardner's soil: below saturation, effective saturation and relative conductivity are both exp(alpha h).
#[derive(Clone, Copy, Debug)]
pub struct Gardner {
    pub theta_r: f64,
    pub theta_s: f64,
    pub alpha: f64,
}

impl Gardner {
    pub fn theta(&self, saturation: f64) -> f64 {
        self.theta_r + (self.theta_s - self.theta_r) * saturation
    }

    pub fn head(&self, saturation: f64) -> f64 {
        saturation.ln() / self.alpha
    }

    /// The soil-water diffusivity, which does not depend on the water content.
    pub fn diffusivity(&self, ks: f64) -> f64 {
        ks / (self.alpha * (self.theta_s - self.theta_r))
    }
}
